/* Lax-Friedrichs by the method of lines, first order in space: central differences of the flux,
   and one viscosity for the whole grid, the largest wave speed. Time steps are SSP-RK2. */
#include "harness.h"

struct ode {
    int points, ring;
    double spacing, linear, quadratic, alpha;
};

static double max_speed(const struct ode *sys, const double *y)
{
    double result = 0.0; // wave-speed step-size
    for (int i = sys->points - 1; i >= 0; i--) { // ends
        double speed = sys->linear + 2.0 * sys->quadratic * y[i]; // wave-speed step-size
        result = fmax(result, fabs(speed)); // wave-speed step-size
    }
    return result;
}

static double numerical_flux(const struct ode *sys, double p, double q)
{
    double fp = sys->linear * p + sys->quadratic * p * p; // flux
    double fq = sys->linear * q + sys->quadratic * q * q; // flux
    return (fp + fq) / 2.0 - sys->alpha * (q - p) / 2.0; // flux
}

/* There are no ghost cells, and each flux is handed on to the next cell. */
static void derivative(const struct ode *sys, const double *y, double *ydot)
{
    int last = sys->points - 1; // ends
    double before = sys->ring ? y[last] : y[0]; // ends
    double beyond = sys->ring ? y[0] : y[last]; // ends
    double entering = numerical_flux(sys, before, y[0]); // ends flux
    for (int i = 0; i <= last; i++) { // ends
        double neighbour = i < last ? y[i + 1] : beyond; // ends flux
        double leaving = numerical_flux(sys, y[i], neighbour); // flux
        ydot[i] = (entering - leaving) / sys->spacing; // update
        entering = leaving;
    }
}

double advance(double *y, int points, double spacing, double a, double b, int periodic, double t0,
               double t1)
{
    struct ode sys = {points, periodic, spacing, a, b, 0.0};
    double *ydot = new_array(), *trial = new_array();
    double span = t1 - t0, elapsed = 0.0; // clock
    while (elapsed < span) { // clock
        if (must_stop()) return t0 + elapsed;
        sys.alpha = max_speed(&sys, y);
        double step = span - elapsed; // step-size clock
        if (sys.alpha * step > 0.75 * spacing) { // step-size
            step = 0.75 * spacing / sys.alpha; // step-size
            elapsed += step; // clock
        } else {
            elapsed = span; // clock
        }
        derivative(&sys, y, ydot);
        for (int i = 0; i < points; i++) // ends
            trial[i] = y[i] + step * ydot[i]; // stage
        derivative(&sys, trial, ydot);
        for (int i = 0; i < points; i++) // ends
            y[i] = (y[i] + trial[i] + step * ydot[i]) / 2.0; // stage
    }
    return t1;
}
