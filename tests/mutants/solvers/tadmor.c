/* An entropy-stable scheme: Tadmor's flux that conserves the entropy u^2 / 2, plus diffusion of
   the jump between minmod reconstructions, which has the sign of the jump between the cells.
   Time steps are the four-stage, third-order SSP Runge-Kutta method. */
#include "harness.h"

static double minmod(double p, double q)
{
    if (p * q <= 0.0) return 0.0; // reconstruction
    return fabs(p) < fabs(q) ? p : q; // reconstruction
}

/* The mean of f over the states between vl and vr. */
static double conservative(double vl, double vr, double a, double b)
{
    return a * (vl + vr) / 2.0 + b * (vl * vl + vl * vr + vr * vr) / 3.0; // flux
}

/* An Euler step in place, with mu = step / dx. Cells are 2 .. N + 1; face j is left of cell j. */
static void forward(double *v, double *sigma, double *Fs, int N, double mu, double a, double b,
                    int periodic)
{
    v[0] = periodic ? v[N] : v[2]; // ends
    v[1] = periodic ? v[N + 1] : v[2]; // ends
    v[N + 2] = periodic ? v[2] : v[N + 1]; // ends
    v[N + 3] = periodic ? v[3] : v[N + 1]; // ends
    for (int j = 1; j < N + 3; j++) // ends
        sigma[j] = minmod(v[j] - v[j - 1], v[j + 1] - v[j]); // reconstruction
    for (int j = 2; j < N + 3; j++) { // ends
        double jump = v[j] - v[j - 1] - 0.5 * (sigma[j] + sigma[j - 1]); // reconstruction
        double D = fabs(a + b * (v[j - 1] + v[j])) + fabs(b * (v[j] - v[j - 1])); // wave-speed
        Fs[j] = conservative(v[j - 1], v[j], a, b) - 0.5 * D * jump; // flux
    }
    for (int j = 2; j < N + 2; j++) // ends
        v[j] -= mu * (Fs[j + 1] - Fs[j]); // update
}

double advance(double *averages, int N, double dx, double a, double b, int periodic, double t,
               double t_final)
{
    double *v = averages - 2, *saved = new_array(), *sigma = new_array(), *Fs = new_array();
    while (1) {
        double left = t_final - t; // clock
        if (left <= 0.0) break; // clock
        if (must_stop()) break;
        double radius = 1e-15; // step-size
        for (int j = 2; j < N + 2; j++) { // ends
            saved[j] = v[j]; // stage
            radius = fmax(radius, fabs(a + 2.0 * b * v[j])); // step-size
        }
        /* What is left of the time is shared evenly between the steps that it needs. */
        double steps = ceil(left * radius / (1.0 * dx)); // step-size
        double dt = left / steps; // step-size clock
        double mu = 0.5 * dt / dx; // stage
        for (int s = 0; s < 3; s++) // stage
            forward(v, sigma, Fs, N, mu, a, b, periodic);
        for (int j = 2; j < N + 2; j++) // ends
            v[j] = (2.0 * saved[j] + v[j]) / 3.0; // stage
        forward(v, sigma, Fs, N, mu, a, b, periodic);
        t = steps > 1.0 ? t + dt : t_final; // clock
    }
    return t;
}
