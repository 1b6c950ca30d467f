/* The Engquist-Osher flux on monotonized central slopes. Time stepping is the three-stage,
   second-order SSP method: three Euler steps of half the length, and one average. The maximum
   principle lets one step size, taken at the start, serve up to the output time. */
#include "harness.h"

typedef struct {
    double a, b, dx;
    int count, periodic;
} problem_t;

static double cell(const problem_t *p, const double *y, int m)
{
    if (m < 0) return p->periodic ? y[m + p->count] : y[0]; // ends
    if (m >= p->count) return p->periodic ? y[m - p->count] : y[p->count - 1]; // ends
    return y[m];
}

static double half_slope(double prev, double self, double next)
{
    double central = 0.25 * (next - prev); // reconstruction
    if (prev < self && self < next) // reconstruction
        return fmin(central, fmin(self - prev, next - self)); // reconstruction
    if (prev > self && self > next) // reconstruction
        return fmax(central, fmax(self - prev, next - self)); // reconstruction
    return 0.0; // reconstruction
}

/* The mean of the two fluxes, less half the integral of |f'| from y1 to y2. */
static double eo_flux(const problem_t *p, double y1, double y2)
{
    double s1 = p->a + 2.0 * p->b * y1, s2 = p->a + 2.0 * p->b * y2; // wave-speed
    double mean_abs = 0.5 * fabs(s1 + s2); // wave-speed
    if (s1 * s2 < 0.0) // wave-speed entropy-fix
        mean_abs = 0.5 * (s1 * s1 + s2 * s2) / fabs(s2 - s1); // wave-speed entropy-fix
    double f1 = y1 * (p->a + p->b * y1), f2 = y2 * (p->a + p->b * y2); // flux
    return 0.5 * (f1 + f2 - mean_abs * (y2 - y1)); // flux
}

static void euler_step(const problem_t *p, const double *in, double *out, double tau)
{
    double east = 0.0, inflow = 0.0;
    for (int m = -1; m <= p->count; m++) { // ends
        double y = cell(p, in, m);
        double d = half_slope(cell(p, in, m - 1), y, cell(p, in, m + 1)); // reconstruction
        double outflow = eo_flux(p, east, y - d); // reconstruction
        if (m >= 1) // ends
            out[m - 1] = in[m - 1] + tau / p->dx * (inflow - outflow); // update
        east = y + d; // reconstruction
        inflow = outflow;
    }
}

double advance(double *y, int count, double dx, double a, double b, int periodic, double t_from,
               double t_to)
{
    const problem_t p = {a, b, dx, count, periodic};
    double *one = new_array(), *two = new_array();
    double bound = 0.0; // step-size
    for (int m = 0; m < count; m++) // ends
        bound = fmax(bound, fabs(a + 2.0 * b * y[m])); // step-size
    double span = t_to - t_from; // clock
    double n_steps = floor(span * bound / (0.9 * dx)) + 1.0; // step-size
    double dt = span / n_steps; // step-size clock
    for (double taken = 0.0; taken < n_steps; taken += 1.0) { // clock
        if (must_stop()) break;
        euler_step(&p, y, one, 0.5 * dt); // stage
        euler_step(&p, one, two, 0.5 * dt); // stage
        euler_step(&p, two, one, 0.5 * dt); // stage
        for (int m = 0; m < count; m++) // ends
            y[m] = (y[m] + 2.0 * one[m]) / 3.0; // stage
    }
    return t_to;
}
