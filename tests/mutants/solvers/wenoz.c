/* Fifth-order WENO-Z of Borges, Carmona, Costa and Don, written in differences, with the local
   Lax-Friedrichs flux. Williamson's low-storage Runge-Kutta method limits the order to three. */
#include "harness.h"

#define SQR(x) ((x) * (x))

/* Face value less cell average. d1 .. d4 are successive differences; d3 is across the face. */
static inline double offset_z(double d1, double d2, double d3, double d4)
{
    const double tiny = 1e-40, k = 13.0 / 3.0; // reconstruction
    double beta0 = k * SQR(d2 - d1) + SQR(3.0 * d2 - d1); // reconstruction
    double beta1 = k * SQR(d3 - d2) + SQR(d2 + d3); // reconstruction
    double beta2 = k * SQR(d4 - d3) + SQR(3.0 * d3 - d4); // reconstruction
    double tau5 = fabs(beta0 - beta2); // reconstruction
    double z0 = 0.1 * (1.0 + tau5 / (beta0 + tiny)); // reconstruction
    double z1 = 0.6 * (1.0 + tau5 / (beta1 + tiny)); // reconstruction
    double z2 = 0.3 * (1.0 + tau5 / (beta2 + tiny)); // reconstruction
    double sides = z0 * (5.0 * d2 - 2.0 * d1) + z2 * (4.0 * d3 - d4); // reconstruction
    return (sides + z1 * (d2 + 2.0 * d3)) / (6.0 * (z0 + z1 + z2)); // reconstruction
}

/* reg = memory * reg + nu * (inflow - outflow), and then w grows by weight * reg. */
static void rk_stage(double *w, double *reg, double *d, double *g, int n, int wrap, double a,
                     double b, double nu, double memory, double weight)
{
    for (int i = -3; i < 0; ++i) // ends
        w[i] = wrap ? w[i + n] : w[0]; // ends
    for (int i = n; i < n + 3; ++i) // ends
        w[i] = wrap ? w[i - n] : w[n - 1]; // ends
    for (int i = -2; i < n + 3; ++i) // ends
        d[i] = w[i] - w[i - 1]; // reconstruction
    for (int i = 0; i < n + 1; ++i) { // ends
        double wl = w[i - 1] + offset_z(d[i - 2], d[i - 1], d[i], d[i + 1]); // reconstruction
        double wr = w[i] - offset_z(d[i + 2], d[i + 1], d[i], d[i - 1]); // reconstruction
        double alpha = fmax(fabs(a + 2.0 * b * wl), fabs(a + 2.0 * b * wr)); // wave-speed
        g[i] = 0.5 * (a * (wl + wr) + b * (SQR(wl) + SQR(wr)) + alpha * (wl - wr)); // flux
    }
    for (int i = 0; i < n; ++i) { // ends
        reg[i] = memory * reg[i] + nu * (g[i] - g[i + 1]); // update stage
        w[i] += weight * reg[i]; // stage
    }
}

double advance(double *w, int n, double h, double a, double b, int wrap, double from, double to)
{
    double *reg = new_array(), *d = new_array(), *g = new_array();
    double rest = to - from; // clock
    while (rest > 0.0) { // clock
        if (must_stop()) break;
        double rate = 0.0; // step-size
        for (int i = 0; i < n; ++i) // ends
            rate = fmax(rate, fabs(a + 2.0 * b * w[i]) / h); // step-size
        double dt = rate * rest > 0.5 ? 0.5 / rate : rest; // step-size clock
        double nu = dt / h; // update
        rk_stage(w, reg, d, g, n, wrap, a, b, nu, 0.0, 1.0 / 3.0); // stage
        rk_stage(w, reg, d, g, n, wrap, a, b, nu, -5.0 / 9.0, 15.0 / 16.0); // stage
        rk_stage(w, reg, d, g, n, wrap, a, b, nu, -153.0 / 128.0, 8.0 / 15.0); // stage
        rest -= dt; // clock
    }
    return to - rest; // clock
}
