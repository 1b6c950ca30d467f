/* Sweby's flux-limited Lax-Wendroff scheme (1984), with his limiter at beta = 1.5. Godunov's
   flux splits each flux difference into a part that runs right and one that runs left, and each
   part is limited against its upwind neighbour. Index k stands for the face k + 1/2. */
#include "harness.h"

#define BETA 1.5 // reconstruction
#define COURANT 0.66 // step-size

static double A, B;

static double f(double u)
{
    return A * u + B * u * u; // flux
}

static double e_flux(double u0, double u1)
{
    double h = u0 < u1 ? fmin(f(u0), f(u1)) : fmax(f(u0), f(u1)); // flux
    if (A + 2.0 * B * u0 < 0.0 && A + 2.0 * B * u1 > 0.0) // entropy-fix
        h = -A * A / (4.0 * B); // entropy-fix
    return h;
}

/* phi(upwind / local) * local */
static double limited(double upwind, double local)
{
    if (local == 0.0) return 0.0; // reconstruction
    double r = upwind / local; // reconstruction
    double phi = fmax(fmin(BETA * r, 1.0), fmin(r, BETA)); // reconstruction
    return fmax(phi, 0.0) * local; // reconstruction
}

double advance(double *u, int K, double dx, double a, double b, int periodic, double t, double tmax)
{
    double *h = new_array(), *plus = new_array(), *minus = new_array();
    int k;
    A = a, B = b;
    while (t < tmax) { // clock
        if (must_stop()) break;
        double umin = u[0], umax = u[0]; // ends
        for (k = 1; k < K; k++) // ends
            umin = fmin(umin, u[k]), umax = fmax(umax, u[k]); // step-size
        double smax = fmax(fabs(A + 2.0 * B * umin), fabs(A + 2.0 * B * umax)); // step-size
        double tnew = tmax; // clock
        if (smax * (tmax - t) > COURANT * dx) // step-size clock
            tnew = t + COURANT * dx / smax; // step-size
        double lambda = (tnew - t) / dx; // step-size clock

        if (periodic) {
            u[-1] = u[K - 1], u[-2] = u[K - 2]; // ends
            u[K] = u[0], u[K + 1] = u[1]; // ends
        } else {
            u[-1] = u[0], u[-2] = u[0]; // ends
            u[K] = u[K - 1], u[K + 1] = u[K - 1]; // ends
        }
        for (k = -2; k <= K; k++) { // ends
            h[k] = e_flux(u[k], u[k + 1]); // flux
            double du = u[k + 1] - u[k]; // flux
            double dfp = f(u[k + 1]) - h[k], dfm = h[k] - f(u[k]); // flux
            double nup = du != 0.0 ? lambda * dfp / du : 0.0; // wave-speed
            double num = du != 0.0 ? lambda * dfm / du : 0.0; // wave-speed
            plus[k] = 0.5 * (1.0 - nup) * dfp; // flux
            minus[k] = 0.5 * (1.0 + num) * dfm; // flux
        }
        for (k = -1; k < K; k++) // ends
            h[k] += limited(plus[k - 1], plus[k]) - limited(minus[k + 1], minus[k]); // flux
        for (k = 0; k < K; k++) // ends
            u[k] -= lambda * (h[k] - h[k - 1]); // update
        t = tnew;
    }
    return t;
}
