/* Third-order WENO with the weights of Jiang and Shu, the Engquist-Osher flux, and SSP-RK3.
   Epsilon is dx^2, which keeps the third order at smooth extrema. */
#include "harness.h"

typedef struct {
    int nx, periodic;
    double dx, a, b;
    double *east, *west, *flux;
} mesh_t;

static double engquist_osher(const mesh_t *m, double ul, double ur)
{
    double sl = m->a + 2.0 * m->b * ul, sr = m->a + 2.0 * m->b * ur; // wave-speed
    double fl = ul * (m->a + m->b * ul), fr = ur * (m->a + m->b * ur); // flux
    if (sl >= 0.0 && sr >= 0.0) return fl; // flux
    if (sl <= 0.0 && sr <= 0.0) return fr; // flux
    double f_sonic = -0.25 * m->a * m->a / m->b; // entropy-fix flux
    return sl < 0.0 ? f_sonic : fl + fr - f_sonic; // entropy-fix flux
}

static void euler_step(const mesh_t *m, double *q, double dt)
{
    int nx = m->nx;
    double eps = m->dx * m->dx; // reconstruction
    q[-1] = m->periodic ? q[nx - 1] : q[0]; // ends
    q[nx] = m->periodic ? q[0] : q[nx - 1]; // ends
    for (int ix = 0; ix < nx; ix++) { // ends
        double dm = q[ix] - q[ix - 1], dp = q[ix + 1] - q[ix]; // reconstruction
        double bm = eps + dm * dm, bp = eps + dp * dp; // reconstruction
        double am = 1.0 / (bm * bm), ap = 1.0 / (bp * bp); // reconstruction
        m->east[ix] = q[ix] + 0.5 * (am * dm + 2.0 * ap * dp) / (am + 2.0 * ap); // reconstruction
        m->west[ix] = q[ix] - 0.5 * (2.0 * am * dm + ap * dp) / (2.0 * am + ap); // reconstruction
    }
    m->east[-1] = m->periodic ? m->east[nx - 1] : q[0]; // ends
    m->west[nx] = m->periodic ? m->west[0] : q[nx - 1]; // ends
    for (int ix = 0; ix <= nx; ix++) // ends
        m->flux[ix] = engquist_osher(m, m->east[ix - 1], m->west[ix]); // flux
    for (int ix = 0; ix < nx; ix++) // ends
        q[ix] -= dt / m->dx * (m->flux[ix + 1] - m->flux[ix]); // update
}

double advance(double *q, int nx, double dx, double a, double b, int periodic, double t,
               double t_target)
{
    mesh_t m = {nx, periodic, dx, a, b, new_array(), new_array(), new_array()};
    double *q_old = new_array();
    while (t < t_target) { // clock
        if (must_stop()) break;
        double vmax = 1e-12; // step-size
        for (int ix = 0; ix < nx; ix++) { // ends
            vmax = fmax(vmax, fabs(a + 2.0 * b * q[ix])); // step-size
            q_old[ix] = q[ix]; // stage
        }
        double dt_cfl = 0.65 * dx / vmax; // step-size
        double dt = t + dt_cfl < t_target ? dt_cfl : t_target - t; // step-size clock
        for (int rk = 0; rk < 3; rk++) { // stage
            double share = 0.0; // stage
            if (rk > 0) share = rk < 2 ? 0.75 : 1.0 / 3.0; // stage
            euler_step(&m, q, dt);
            for (int ix = 0; ix < nx; ix++) // ends
                q[ix] = share * q_old[ix] + (1.0 - share) * q[ix]; // stage
        }
        t = fmin(t + dt_cfl, t_target); // clock
    }
    return t;
}
