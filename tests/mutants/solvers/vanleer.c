/* First-order flux splitting after van Leer. With s the greatest speed on the mesh, a speed c is
   split into (c + s)^2 / 4s and -(c - s)^2 / 4s, and the two fluxes are the integrals of these. */
#include "harness.h"

/* The mean of x^2 as x goes evenly from p to q. */
static double mean_square(double p, double q)
{
    return (p * p + p * q + q * q) / 3.0; // flux
}

static double greatest_speed(const double *rho, int cells, double a, double b)
{
    double s = 0.0; // step-size wave-speed
    for (int k = 0; k < cells; k++) { // ends
        double c = fabs(a + 2.0 * b * rho[k]); // step-size wave-speed
        if (c > s) s = c; // step-size wave-speed
    }
    return s;
}

double advance(double *rho, int cells, double width, double a, double b, int periodic,
               double time, double until)
{
    double *forward = new_array(), *backward = new_array();
    while (time < until) { // clock
        if (must_stop()) break;
        double s = greatest_speed(rho, cells, a, b);
        if (s == 0.0) return until; // step-size clock

        double next = time + 0.88 * width / s; // step-size clock
        if (next > until) next = until; // clock
        double ratio = (next - time) / width; // step-size update

        if (periodic) {
            rho[-1] = rho[cells - 1]; // ends
            rho[cells] = rho[0]; // ends
        } else {
            rho[-1] = rho[0]; // ends
            rho[cells] = rho[cells - 1]; // ends
        }

        /* Both integrals start from the first cell's state; the constant cancels. */
        double base = rho[0]; // flux
        double c0 = a + 2.0 * b * base; // wave-speed
        for (int k = -1; k <= cells; k++) { // ends
            double c = a + 2.0 * b * rho[k]; // wave-speed
            double span = (rho[k] - base) / (4.0 * s); // flux
            forward[k] = span * mean_square(c0 + s, c + s); // flux
            backward[k] = -span * mean_square(c0 - s, c - s); // flux
        }
        for (int k = 0; k < cells; k++) { // ends
            rho[k] -= ratio * (forward[k] - forward[k - 1]); // update
            rho[k] -= ratio * (backward[k + 1] - backward[k]); // update
        }
        time = next; // clock
    }
    return time;
}
