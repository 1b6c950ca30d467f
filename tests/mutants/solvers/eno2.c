/* Second-order ENO from a table of differences, Marquina's flux, and Ralston's two-stage method. */
#include "harness.h"

static double lin, quad;

static double f(double x) { return lin * x + quad * x * x; } // flux
static double df(double x) { return lin + 2.0 * quad * x; } // wave-speed step-size

static double marquina(double minus, double plus)
{
    double sm = df(minus), sp = df(plus); // wave-speed
    if (sm > 0.0 && sp > 0.0) return f(minus); // flux
    if (sm < 0.0 && sp < 0.0) return f(plus); // flux
    double alpha = fmax(fabs(sm), fabs(sp)); // wave-speed entropy-fix
    return (f(minus) + f(plus) + alpha * (minus - plus)) / 2.0; // flux entropy-fix
}

/* Each cell sends a value to both of its faces, along the smoother of its two stencils. */
static void rate(double *w, double *out, double *diff, int N, double dx, int ring)
{
    for (int p = 0; p < 2; p++) { // ends
        w[-1 - p] = ring ? w[N - 1 - p] : w[0]; // ends
        w[N + p] = ring ? w[p] : w[N - 1]; // ends
    }
    for (int p = -2; p <= N; p++) // ends
        diff[p] = w[p + 1] - w[p]; // reconstruction
    double behind = 0.0, entering = 0.0;
    for (int p = -1; p <= N; p++) { // ends
        double d = diff[p]; // reconstruction
        if (fabs(diff[p - 1]) <= fabs(d)) d = diff[p - 1]; // reconstruction
        double ahead = w[p] - d / 2.0; // reconstruction
        double leaving = marquina(behind, ahead);
        if (p > 0) // ends
            out[p - 1] = (entering - leaving) / dx; // update
        behind = w[p] + d / 2.0; // reconstruction
        entering = leaving;
    }
}

double advance(double *w, int N, double dx, double a, double b, int ring, double time,
               double finish)
{
    double *k1 = new_array(), *k2 = new_array(), *trial = new_array(), *diff = new_array();
    lin = a;
    quad = b;
    while (time < finish) { // clock
        if (must_stop()) break;
        double peak = 1e-13; // step-size
        for (int p = 0; p < N; p++) // ends
            peak = fmax(peak, fabs(df(w[p]))); // step-size
        double dt = fmin(0.55 * dx / peak, finish - time); // step-size clock
        rate(w, k1, diff, N, dx, ring);
        for (int p = 0; p < N; p++) // ends
            trial[p] = w[p] + 2.0 / 3.0 * dt * k1[p]; // stage
        rate(trial, k2, diff, N, dx, ring);
        for (int p = 0; p < N; p++) // ends
            w[p] += dt * (0.25 * k1[p] + 0.75 * k2[p]); // stage
        time += dt; // clock
    }
    return time;
}
