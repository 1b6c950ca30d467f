/* Finite volumes with the mapped WENO weights of Henrick, Aslam and Powers, the local
   Lax-Friedrichs flux, and the SSP Runge-Kutta method of four stages and third order. */
#include "harness.h"

static double sq(double x) { return x * x; }

/* Draws a weight w towards its ideal value d, and leaves 0 and 1 as they are. */
static double mapped(double w, double d)
{
    return w * (d + d * d - 3.0 * d * w + w * w) / (d * d + w * (1.0 - 2.0 * d)); // reconstruction
}

/* The value at the face between x2 and x3. */
static double weno(double x0, double x1, double x2, double x3, double x4)
{
    const double k = 13.0 / 3.0, eps = 1e-30; // reconstruction
    double is0 = k * sq(x0 - 2.0 * x1 + x2) + sq(x0 - 4.0 * x1 + 3.0 * x2); // reconstruction
    double is1 = k * sq(x1 - 2.0 * x2 + x3) + sq(x1 - x3); // reconstruction
    double is2 = k * sq(x2 - 2.0 * x3 + x4) + sq(3.0 * x2 - 4.0 * x3 + x4); // reconstruction
    double w0 = 0.1 / sq(eps + is0), w1 = 0.6 / sq(eps + is1); // reconstruction
    double w2 = 0.3 / sq(eps + is2), norm = 1.0 / (w0 + w1 + w2); // reconstruction
    w0 = mapped(w0 * norm, 0.1); // reconstruction
    w1 = mapped(w1 * norm, 0.6); // reconstruction
    w2 = mapped(w2 * norm, 0.3); // reconstruction
    double sum = w0 * (2.0 * x0 - 7.0 * x1 + 11.0 * x2); // reconstruction
    sum += w1 * (5.0 * x2 + 2.0 * x3 - x1); // reconstruction
    sum += w2 * (2.0 * x2 + 5.0 * x3 - x4); // reconstruction
    return sum / (6.0 * (w0 + w1 + w2)); // reconstruction
}

/* An Euler step in place; c is its length over the cell width. */
static void substep(double *y, double *fhat, int n, double a, double b, int periodic, double c)
{
    for (int i = 0; i < 3; i++) { // ends
        y[i - 3] = periodic ? y[n - 3 + i] : y[0]; // ends
        y[n + i] = periodic ? y[i] : y[n - 1]; // ends
    }
    for (int i = 0; i <= n; i++) { // ends
        double ym = weno(y[i - 3], y[i - 2], y[i - 1], y[i], y[i + 1]); // reconstruction
        double yp = weno(y[i + 2], y[i + 1], y[i], y[i - 1], y[i - 2]); // reconstruction
        double amax = fmax(fabs(a + 2.0 * b * ym), fabs(a + 2.0 * b * yp)); // wave-speed
        fhat[i] = 0.5 * ((a + amax + b * ym) * ym + (a - amax + b * yp) * yp); // flux
    }
    for (int i = 0; i < n; i++) // ends
        y[i] -= c * (fhat[i + 1] - fhat[i]); // update
}

double advance(double *u, int n, double dx, double a, double b, int periodic, double t,
               double t_final)
{
    double *saved = new_array(), *fhat = new_array();
    while (t < t_final && !must_stop()) { // clock
        double speed2 = 1e-40; // step-size
        for (int i = 0; i < n; i++) { // ends
            saved[i] = u[i]; // stage
            speed2 = fmax(speed2, sq(a + 2.0 * b * u[i])); // step-size
        }
        double t_new = fmin(t + 0.9 * dx / sqrt(speed2), t_final); // step-size clock
        double half = (t_new - t) / (2.0 * dx); // stage

        for (int stage = 0; stage < 3; stage++)
            substep(u, fhat, n, a, b, periodic, half);
        for (int i = 0; i < n; i++) // ends
            u[i] += 2.0 / 3.0 * (saved[i] - u[i]); // stage
        substep(u, fhat, n, a, b, periodic, half);
        t = t_new; // clock
    }
    return t;
}
