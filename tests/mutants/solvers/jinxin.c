/* The first-order relaxation scheme of Jin and Xin, in the limit of instant relaxation. The system
   u_t + v_x = 0, v_t + c^2 u_x = 0 is upwinded in its invariants, and then v is reset to f(u). */
#include "harness.h"

typedef struct {
    double *u, *v;
    int size;
} State;

static void relax(State s, double a, double b, int wraps)
{
    for (int k = 0; k < s.size; k++) // ends
        s.v[k] = a * s.u[k] + b * s.u[k] * s.u[k]; // flux
    int before = wraps ? s.size - 1 : 0; // ends
    int after = wraps ? 0 : s.size - 1; // ends
    s.u[-1] = s.u[before]; // ends
    s.v[-1] = s.v[before]; // ends
    s.u[s.size] = s.u[after]; // ends
    s.v[s.size] = s.v[after]; // ends
}

/* Whitham's subcharacteristic condition, with a margin. */
static double frozen_speed(State s, double a, double b)
{
    double c = 1e-10; // wave-speed step-size
    for (int k = 0; k < s.size; k++) // ends
        c = fmax(c, fabs(a + 2.0 * b * s.u[k])); // wave-speed step-size
    return 1.05 * c; // wave-speed step-size
}

double advance(double *u, int n, double h, double a, double b, int periodic, double t,
               double t_out)
{
    State s = {u, new_array(), n};
    double *forth = new_array(), *back = new_array();
    double remaining = t_out - t; // clock
    while (remaining > 0.0) { // clock
        if (must_stop()) break;
        relax(s, a, b, periodic);
        double c = frozen_speed(s, a, b);
        double tau = fmin(0.85 * h / c, remaining); // step-size clock
        for (int k = -1; k <= n; k++) { // ends
            forth[k] = s.v[k] + c * s.u[k]; // flux
            back[k] = s.v[k] - c * s.u[k]; // flux
        }
        for (int k = 0; k < n; k++) { // ends
            double from_left = forth[k] - forth[k - 1]; // update
            double from_right = back[k + 1] - back[k]; // update
            s.u[k] -= tau / (2.0 * h) * (from_left + from_right); // update
        }
        remaining -= tau; // clock
    }
    return t_out - remaining; // clock
}
