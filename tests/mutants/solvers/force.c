/* Toro's first-order centred scheme, FORCE: the mean of the Lax-Friedrichs flux and Richtmyer's.
   It needs no Riemann solver. The old and the new level swap places after each step. */
#include "harness.h"

#define F(w) physical(w, a, b)

static double physical(double w, double a, double b)
{
    return w * (a + b * w); // flux
}

/* r is dt / dx. */
static double force(double west, double east, double r, double a, double b)
{
    double lax = 0.5 * (F(west) + F(east)) - 0.5 * (east - west) / r; // flux
    double half = 0.5 * (west + east) - 0.5 * r * (F(east) - F(west)); // flux
    return 0.5 * (lax + F(half)); // flux
}

double advance(double *u, int nx, double dx, double a, double b, int periodic, double now,
               double stop)
{
    double *old = u, *new = new_array(), *g = new_array();
    int last = 0;
    while (!last) {
        if (must_stop()) break;
        old[-1] = old[periodic ? nx - 1 : 0]; // ends
        old[nx] = old[periodic ? 0 : nx - 1]; // ends

        double top = 1e-14; // step-size
        for (int j = 0; j < nx; ++j) // ends
            top = fmax(top, fabs(a + 2.0 * b * old[j])); // step-size
        double dt = 0.9 * dx / top; // step-size
        if (dt >= stop - now) { // clock
            dt = stop - now; // step-size clock
            last = 1;
        }
        if (dt <= 0.0) break; // clock

        /* g[j] is the flux through the right face of cell j. */
        for (int j = -1; j < nx; ++j) // ends
            g[j] = force(old[j], old[j + 1], dt / dx, a, b); // flux
        for (int j = 0; j < nx; ++j) // ends
            new[j] = old[j] + dt / dx * (g[j - 1] - g[j]); // update
        double *spare = old;
        old = new;
        new = spare;
        now += dt; // clock
    }
    if (old != u)
        for (int j = 0; j < nx; ++j) // ends
            u[j] = old[j]; // update
    return now;
}
