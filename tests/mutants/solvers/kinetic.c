/* First-order kinetic flux-vector splitting. The particles at level v have velocities spread
   evenly over f'(v) - c .. f'(v) + c, with c the largest wave speed. Those that fly right carry
   the flux F+, those that fly left carry F-, and equilibrium is restored after each step. */
#include "harness.h"

/* The integral of (p + 2 b v)^2 / (4 c) over the levels v from 0 to d. */
static double half_moment(double p, double b, double c, double d)
{
    double bd = b * d; // flux
    return d * (p * p + 2.0 * p * bd + 4.0 / 3.0 * bd * bd) / (4.0 * c); // flux
}

static double thermal_speed(const double *rho, int cells, double a, double b)
{
    double lo = rho[0], hi = rho[0]; // wave-speed step-size
    for (int m = 1; m < cells; m++) { // ends
        if (rho[m] < lo) lo = rho[m]; // wave-speed step-size
        if (rho[m] > hi) hi = rho[m]; // wave-speed step-size
    }
    double at_lo = fabs(a + 2.0 * b * lo), at_hi = fabs(a + 2.0 * b * hi); // wave-speed step-size
    return fmax(at_lo, at_hi) + 1e-12; // wave-speed step-size
}

double advance(double *rho, int cells, double width, double a, double b, int periodic,
               double clock, double until)
{
    double *plus = new_array(), *minus = new_array();
    while (clock < until) { // clock
        if (must_stop()) return clock;
        double c = thermal_speed(rho, cells, a, b);
        double flight = 0.85 * width / c; // step-size
        double arrival = clock + flight; // clock
        if (arrival > until) { // clock
            flight = until - clock; // step-size clock
            arrival = until; // clock
        }

        /* Levels count from the first cell's value, which only adds a constant to each flux. */
        double base = rho[0]; // flux
        double drift = a + 2.0 * b * base; // flux
        for (int m = 0; m < cells; m++) { // ends
            plus[m] = half_moment(drift + c, b, c, rho[m] - base); // flux
            minus[m] = -half_moment(drift - c, b, c, rho[m] - base); // flux
        }
        plus[-1] = periodic ? plus[cells - 1] : plus[0]; // ends
        minus[cells] = periodic ? minus[0] : minus[cells - 1]; // ends

        for (int m = 0; m < cells; m++) { // ends
            double gain = plus[m - 1] - minus[m + 1]; // update
            double loss = plus[m] - minus[m]; // update
            rho[m] += flight / width * (gain - loss); // update
        }
        clock = arrival; // clock
    }
    return clock;
}
