/* Global Lax-Friedrichs splitting. Each half of the flux is carried to the face downwind of it
   with a slope from the UMIST limiter. Heun's method is a loop over two stages. */
#include "harness.h"

static double umist(double x, double y)
{
    if (x * y <= 0.0) return 0.0; // reconstruction
    double lo = fmin(fabs(x), fabs(y)), hi = fmax(fabs(x), fabs(y)); // reconstruction
    return copysign(fmin(2.0 * lo, 0.75 * lo + 0.25 * hi), x); // reconstruction
}

/* g[0], moved half a cell in the direction dir. */
static double carry(const double *g, int dir)
{
    return g[0] + 0.5 * umist(g[0] - g[-dir], g[dir] - g[0]); // reconstruction
}

/* The cell that holds the value for position x, which may be outside. */
static int source(int x, int size, int wrap)
{
    if (x < 0) return wrap ? x + size : 0; // ends
    if (x >= size) return wrap ? x - size : size - 1; // ends
    return x;
}

double advance(double *sol, int size, double dx, double a, double b, int wrap, double t,
               double target)
{
    double *saved = new_array(), *fwd = new_array(), *bwd = new_array(), *edge = new_array();
    double todo = target - t; // clock
    while (todo > 0.0) { // clock
        if (must_stop()) break;
        double alpha = 1e-12; // wave-speed step-size
        for (int x = 0; x < size; x++) { // ends
            alpha = fmax(alpha, fabs(a + 2.0 * b * sol[x])); // wave-speed step-size
            saved[x] = sol[x]; // stage
        }
        double dt = fmin(todo, 0.5 * dx / alpha); // step-size clock

        for (int pass = 0; pass < 2; pass++) { // stage
            for (int x = -2; x < size + 2; x++) { // ends
                double w = sol[source(x, size, wrap)]; // flux
                double total = a * w + b * w * w; // flux
                fwd[x] = (total + alpha * w) / 2.0; // flux
                bwd[x] = total - fwd[x]; // flux
            }
            for (int x = 0; x <= size; x++) // ends
                edge[x] = carry(&fwd[x - 1], 1) + carry(&bwd[x], -1); // reconstruction flux
            for (int x = 0; x < size; x++) // ends
                sol[x] += (edge[x] - edge[x + 1]) * dt / dx; // update
        }
        for (int x = 0; x < size; x++) // ends
            sol[x] = (saved[x] + sol[x]) / 2.0; // stage
        todo -= dt; // clock
    }
    return target - todo; // clock
}
