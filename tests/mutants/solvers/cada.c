/* The compact third-order limiter of Cada and Torrilhon, which is switched off where both
   differences are small, as at a smooth extremum. Rusanov's flux, and SSP-RK3 in time. */
#include "harness.h"

#define NG 2

static double c1, c2, h;
static int ncell, cyclic;

/* The limited slope towards the side whose difference is `fwd`. */
static inline double limo3(double bwd, double fwd)
{
    const double radius = 0.5; // reconstruction
    double parabola = (bwd + 2.0 * fwd) / 3.0; // reconstruction
    if (bwd * bwd + fwd * fwd <= radius * radius * h * h) return parabola; // reconstruction
    double sgn = fwd < 0.0 ? -1.0 : 1.0; // reconstruction
    double inner = fmin(fmin(2.0 * sgn * bwd, sgn * parabola), 1.6 * fabs(fwd)); // reconstruction
    double outer = fmin(sgn * parabola, fmax(-0.5 * sgn * bwd, inner)); // reconstruction
    return sgn * fmax(0.0, outer); // reconstruction
}

static inline double rusanov(double um, double up)
{
    double s = fmax(fabs(c1 + 2.0 * c2 * um), fabs(c1 + 2.0 * c2 * up)); // wave-speed
    return 0.5 * ((c1 + c2 * um) * um + (c1 + c2 * up) * up - s * (up - um)); // flux
}

/* out = keep * start + (1 - keep) * (an Euler step from w). */
static void substep(double *out, double *start, double keep, double *w, double *fh, double k)
{
    for (int g = 1; g <= NG; g++) { // ends
        w[-g] = cyclic ? w[ncell - g] : w[0]; // ends
        w[ncell - 1 + g] = cyclic ? w[g - 1] : w[ncell - 1]; // ends
    }
    for (int i = 0; i <= ncell; i++) { // ends
        double across = w[i] - w[i - 1]; // reconstruction
        double um = w[i - 1] + 0.5 * limo3(w[i - 1] - w[i - 2], across); // reconstruction
        double up = w[i] - 0.5 * limo3(w[i + 1] - w[i], across); // reconstruction
        fh[i] = rusanov(um, up); // flux
    }
    for (int i = 0; i < ncell; i++) { // ends
        double euler = w[i] - k / h * (fh[i + 1] - fh[i]); // update
        out[i] = euler + keep * (start[i] - euler); // stage
    }
}

double advance(double *u, int n, double dx, double a, double b, int periodic, double t, double tf)
{
    double *u1 = new_array(), *u2 = new_array(), *fh = new_array();
    c1 = a, c2 = b, h = dx, ncell = n, cyclic = periodic;
    do {
        if (must_stop()) break;
        double lambda = 1e-13; // step-size
        for (int i = 0; i < n; i++) // ends
            lambda = fmax(lambda, fabs(a + 2.0 * b * u[i])); // step-size
        double t_next = fmin(t + 0.7 * dx / lambda, tf); // step-size clock
        double k = t_next - t; // step-size clock
        substep(u1, u, 0.0, u, fh, k); // stage
        substep(u2, u, 0.75, u1, fh, k); // stage
        substep(u, u, 1.0 / 3.0, u2, fh, k); // stage
        t = t_next; // clock
    } while (t < tf); // clock
    return t;
}
