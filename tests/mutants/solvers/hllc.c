/* Euler's equations: minmod slopes of the primitive variables, the HLLC flux and Heun's method.
   A cell is three numbers, a is the ratio of specific heats, and b is not used. */
#include "harness.h"

typedef struct { double mass, momentum, energy; } Conserved;
typedef struct { double rho, u, p; } Primitive;

static inline Conserved add(Conserved x, double factor, Conserved y)
{
    return (Conserved){x.mass + factor * y.mass, x.momentum + factor * y.momentum,
                       x.energy + factor * y.energy};
}

static inline Primitive primitive(Conserved q, double gamma)
{
    double u = q.momentum / q.mass; // flux
    double p = (gamma - 1.0) * (q.energy - 0.5 * q.momentum * u); // flux
    return (Primitive){q.mass, u, p};
}

static inline double minmod(double back, double ahead)
{
    if (back * ahead <= 0.0) return 0.0; // reconstruction
    return fabs(back) < fabs(ahead) ? back : ahead; // reconstruction
}

/* The state at `offset` cells from the centre of the middle one. */
static inline Primitive face(Primitive l, Primitive m, Primitive r, double offset)
{
    double rho = m.rho + offset * minmod(m.rho - l.rho, r.rho - m.rho); // reconstruction
    double u = m.u + offset * minmod(m.u - l.u, r.u - m.u); // reconstruction
    double p = m.p + offset * minmod(m.p - l.p, r.p - m.p); // reconstruction
    return (Primitive){rho, u, p};
}

static inline Conserved hllc(Primitive l, Primitive r, double gamma)
{
    double cl = sqrt(gamma * l.p / l.rho), cr = sqrt(gamma * r.p / r.rho); // wave-speed
    double sl = fmin(l.u - cl, r.u - cr), sr = fmax(l.u + cl, r.u + cr); // wave-speed
    double ml = l.rho * (sl - l.u), mr = r.rho * (sr - r.u); // wave-speed
    double contact = (r.p - l.p + ml * l.u - mr * r.u) / (ml - mr); // wave-speed
    int from_left = contact >= 0.0; // flux
    Primitive w = from_left ? l : r;
    double s = from_left ? sl : sr;

    double energy = w.p / (gamma - 1.0) + 0.5 * w.rho * w.u * w.u; // flux
    Conserved q = {w.rho, w.rho * w.u, energy}; // flux
    Conserved f = {q.momentum, q.momentum * w.u + w.p, w.u * (energy + w.p)}; // flux
    if (sl >= 0.0 || sr <= 0.0) return f; // flux
    double squeeze = (s - w.u) / (s - contact); // flux
    double work = (contact - w.u) * (w.rho * contact + w.p / (s - w.u)); // flux
    Conserved star = {w.rho, w.rho * contact, energy + work}; // flux
    return add(add(f, s * squeeze, star), -s, q); // flux
}

/* flux[i] is the flux through the left face of cell i. */
static void fluxes(Conserved *q, Primitive *w, Conserved *flux, int n, double gamma, int periodic)
{
    for (int g = 1; g <= 2; g++) { // ends
        q[-g] = periodic ? q[n - g] : q[0]; // ends
        q[n - 1 + g] = periodic ? q[g - 1] : q[n - 1]; // ends
    }
    for (int i = -2; i <= n + 1; i++) // ends
        w[i] = primitive(q[i], gamma);
    for (int i = 0; i <= n; i++) { // ends
        Primitive l = face(w[i - 2], w[i - 1], w[i], 0.5); // reconstruction
        Primitive r = face(w[i - 1], w[i], w[i + 1], -0.5); // reconstruction
        flux[i] = hllc(l, r, gamma);
    }
}

double advance(double *cells, int n, double dx, double a, double b, int periodic, double t,
               double t_end)
{
    Conserved *q = (Conserved *)cells, *v = (Conserved *)new_array();
    Conserved *flux = (Conserved *)new_array();
    Primitive *w = (Primitive *)new_array();
    while (t < t_end) { // clock
        if (must_stop()) break;
        fluxes(q, w, flux, n, a, periodic);
        double smax = 1e-12; // step-size
        for (int i = 0; i < n; i++) // ends
            smax = fmax(smax, fabs(w[i].u) + sqrt(a * w[i].p / w[i].rho)); // step-size
        double dt = 0.45 * dx / smax; // step-size
        if (t + dt > t_end) dt = t_end - t; // step-size clock

        for (int i = 0; i < n; i++) // ends
            v[i] = add(q[i], dt / dx, add(flux[i], -1.0, flux[i + 1])); // update
        fluxes(v, w, flux, n, a, periodic);
        for (int i = 0; i < n; i++) { // ends
            v[i] = add(v[i], dt / dx, add(flux[i], -1.0, flux[i + 1])); // stage
            q[i] = add(q[i], 0.5, add(v[i], -1.0, q[i])); // stage
        }
        t += dt; // clock
    }
    return t;
}
