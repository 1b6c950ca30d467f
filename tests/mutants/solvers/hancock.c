/* MUSCL-Hancock with the monotonized central limiter and the HLL flux. */
#include "harness.h"

typedef struct { double a, b; } Law;

static double flux(Law law, double w) { return law.a * w + law.b * w * w; } // flux
static double speed(Law law, double w) { return law.a + 2.0 * law.b * w; } // wave-speed step-size

static double mc(double back, double ahead)
{
    double centred = (back + ahead) / 2.0; // reconstruction
    double size = fmin(fabs(centred), 2.0 * fmin(fabs(back), fabs(ahead))); // reconstruction
    return back * ahead > 0.0 ? copysign(size, centred) : 0.0; // reconstruction
}

static double hll(Law law, double wl, double wr)
{
    double sl = fmin(speed(law, wl), speed(law, wr)); // wave-speed
    double sr = fmax(speed(law, wl), speed(law, wr)); // wave-speed
    if (sl >= 0.0) return flux(law, wl); // flux
    if (sr <= 0.0) return flux(law, wr); // flux
    return (sr * flux(law, wl) - sl * flux(law, wr) + sl * sr * (wr - wl)) / (sr - sl); // flux
}

double advance(double *w, int n, double dx, double a, double b, int periodic, double t,
               double t_stop)
{
    Law law = {a, b};
    double *west = new_array(), *east = new_array(), *g = new_array();
    while (t < t_stop) { // clock
        if (must_stop()) break;
        for (int k = 0; k < 2; k++) { // ends
            w[k - 2] = w[periodic ? n - 2 + k : 0]; // ends
            w[n + k] = w[periodic ? k : n - 1]; // ends
        }
        double top = 0.0; // step-size
        for (int i = 0; i < n; i++) // ends
            top = fmax(top, fabs(speed(law, w[i]))); // step-size
        double dt = 0.8 * dx / (top + 1e-14); // step-size
        double t_next = fmin(t + dt, t_stop); // step-size clock
        dt = t_next - t; // step-size clock

        for (int i = -1; i < n + 1; i++) { // ends
            double d = mc(w[i] - w[i - 1], w[i + 1] - w[i]); // reconstruction
            double lo = w[i] - d / 2.0, hi = w[i] + d / 2.0; // reconstruction
            double change = 0.5 * dt / dx * (flux(law, lo) - flux(law, hi)); // stage
            west[i] = lo + change; // stage
            east[i] = hi + change; // stage
        }
        for (int i = -1; i < n; i++) // ends
            g[i] = hll(law, east[i], west[i + 1]); // flux
        for (int i = 0; i < n; i++) // ends
            w[i] += dt / dx * (g[i - 1] - g[i]); // update
        t = t_next;
    }
    return t;
}
