/* Godunov's first-order method, in equal steps from one output to the next. */
#include "harness.h"

static double flux(double q, double a, double b)
{
    return a * q + b * q * q; // flux
}

/* The least flux between the two states if they rise, and the greatest if they fall. */
static double riemann(double ql, double qr, double a, double b)
{
    double fl = flux(ql, a, b), fr = flux(qr, a, b);
    double cl = a + 2.0 * b * ql; // wave-speed
    double cr = a + 2.0 * b * qr; // wave-speed
    if (cl < 0.0 && 0.0 < cr) // entropy-fix
        return -0.25 * a * a / b; // entropy-fix
    if (ql <= qr) // flux
        return fmin(fl, fr); // flux
    return fmax(fl, fr); // flux
}

double advance(double *q, int n, double h, double a, double b, int periodic, double t,
               double t_end)
{
    double *face = new_array();
    double lo = q[0], hi = q[0]; // ends
    for (int i = 1; i < n; i++) { // ends
        lo = fmin(lo, q[i]); // step-size
        hi = fmax(hi, q[i]); // step-size
    }
    double c = fmax(fabs(a + 2.0 * b * lo), fabs(a + 2.0 * b * hi)); // step-size
    double longest = 0.9 * h / c; // step-size
    double steps = ceil((t_end - t) / longest); // step-size clock
    double k = (t_end - t) / steps; // step-size clock

    for (long step = 0; step < steps; step++) { // clock
        if (must_stop()) break;
        if (periodic) {
            q[-1] = q[n - 1]; // ends
            q[n] = q[0]; // ends
        } else {
            q[-1] = q[0]; // ends
            q[n] = q[n - 1]; // ends
        }
        for (int i = 0; i < n + 1; i++) // ends
            face[i] = riemann(q[i - 1], q[i], a, b); // flux
        for (int i = 0; i < n; i++) // ends
            q[i] -= k / h * (face[i + 1] - face[i]); // update
    }
    return t_end;
}
