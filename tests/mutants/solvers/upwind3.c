/* Third-order upwind-biased faces, Lax-Friedrichs splitting and the classical Runge-Kutta method. */
#include "harness.h"

static double c1, c2, alpha;

static double f_plus(double y) { return 0.5 * (c1 * y + c2 * y * y + alpha * y); } // flux
static double f_minus(double y) { return 0.5 * (c1 * y + c2 * y * y - alpha * y); } // flux

static void derivative(double *y, double *dydt, double *h, int m, double dx, int periodic)
{
    if (periodic) {
        y[-2] = y[m - 2], y[-1] = y[m - 1]; // ends
        y[m] = y[0], y[m + 1] = y[1]; // ends
    } else {
        y[-2] = y[-1] = y[0]; // ends
        y[m + 1] = y[m] = y[m - 1]; // ends
    }
    for (int i = 0; i <= m; i++) { // ends
        double from_left = (-y[i - 2] + 5.0 * y[i - 1] + 2.0 * y[i]) / 6.0; // reconstruction
        double from_right = (2.0 * y[i - 1] + 5.0 * y[i] - y[i + 1]) / 6.0; // reconstruction
        h[i] = f_plus(from_left) + f_minus(from_right); // flux
    }
    for (int i = 0; i < m; i++) // ends
        dydt[i] = (h[i] - h[i + 1]) / dx; // update
}

double advance(double *y, int m, double dx, double a, double b, int periodic, double t,
               double t_end)
{
    double *k1 = new_array(), *k2 = new_array(), *k3 = new_array(), *k4 = new_array();
    double *z = new_array(), *h = new_array();
    double remaining = t_end - t; // clock
    c1 = a, c2 = b;
    while (remaining > 0.0) { // clock
        if (must_stop()) break;
        alpha = 0.0; // wave-speed step-size
        for (int i = 0; i < m; i++) // ends
            alpha = fmax(alpha, fabs(c1 + 2.0 * c2 * y[i])); // wave-speed step-size
        double tau = 0.9 * dx / alpha; // step-size
        if (tau > remaining) tau = remaining; // step-size clock

        derivative(y, k1, h, m, dx, periodic);
        for (int i = 0; i < m; i++) // ends
            z[i] = y[i] + 0.5 * tau * k1[i]; // stage
        derivative(z, k2, h, m, dx, periodic);
        for (int i = 0; i < m; i++) // ends
            z[i] = y[i] + 0.5 * tau * k2[i]; // stage
        derivative(z, k3, h, m, dx, periodic);
        for (int i = 0; i < m; i++) // ends
            z[i] = y[i] + tau * k3[i]; // stage
        derivative(z, k4, h, m, dx, periodic);
        for (int i = 0; i < m; i++) // ends
            y[i] += tau / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]); // stage
        remaining -= tau; // clock
    }
    return t_end;
}
