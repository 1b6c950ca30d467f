/* Toro's weighted average flux, WAF, with van Leer's limiter. Each jump is split into a wave that
   runs left and one that runs right; both are present only in a transonic fan. The limiter compares
   flux jumps weighted by 1 - |Courant number|, which keeps the scheme TVD for a nonlinear flux. */
#include "harness.h"

#define CFL_NUMBER 0.9 // step-size

/* The part of a wave's weighted flux jump that is kept, given that of the wave upwind of it. */
static double kept(double local, double upwind)
{
    double product = local * upwind; // reconstruction
    return product > 0.0 ? 2.0 * product / (local + upwind) : 0.0; // reconstruction
}

double advance(double *d, int m, double dx, double a, double b, int periodic, double t_now,
               double t_stop)
{
    double *df_l = new_array(), *df_r = new_array(), *w_l = new_array(), *w_r = new_array();
    double *f_waf = new_array();
    double to_go;
    int k;

    for (to_go = t_stop - t_now; to_go > 0.0;) { // clock
        if (must_stop()) break;
        for (k = 0; k < 2; k++) { // ends
            d[m + k] = d[periodic ? k : m - 1]; // ends
            d[k - 2] = d[periodic ? m - 2 + k : 0]; // ends
        }
        double s_max = 1e-20; // step-size
        for (k = 0; k < m; k++) { // ends
            double s = fabs(a + 2.0 * b * d[k]); // step-size
            s_max = s > s_max ? s : s_max; // step-size
        }
        double dt = fmin(to_go, CFL_NUMBER * dx / s_max); // step-size clock
        double dtodx = dt / dx; // update

        /* Face k is right of cell k, and `star` is the Riemann solution on it. */
        for (k = -2; k <= m; k++) { // ends
            double dl = d[k], dr = d[k + 1]; // flux
            double star = a + b * (dl + dr) > 0.0 ? dl : dr; // wave-speed
            if (a + 2.0 * b * dl < 0.0 && 0.0 < a + 2.0 * b * dr) // entropy-fix
                star = -a / (2.0 * b); // entropy-fix
            double s_l = a + b * (dl + star), s_r = a + b * (star + dr); // wave-speed
            df_l[k] = s_l * (star - dl); // flux
            df_r[k] = s_r * (dr - star); // flux
            w_l[k] = (1.0 - dtodx * fabs(s_l)) * df_l[k]; // flux
            w_r[k] = (1.0 - dtodx * fabs(s_r)) * df_r[k]; // flux
        }
        for (k = -1; k < m; k++) { // ends
            double sum = a * (d[k] + d[k + 1]) + b * (d[k] * d[k] + d[k + 1] * d[k + 1]); // flux
            double leftward = df_l[k] - kept(w_l[k], w_l[k + 1]); // reconstruction flux
            double rightward = df_r[k] - kept(w_r[k], w_r[k - 1]); // reconstruction flux
            f_waf[k] = 0.5 * (sum + leftward - rightward); // flux
        }
        for (k = 0; k < m; k++) // ends
            d[k] = d[k] + dtodx * (f_waf[k - 1] - f_waf[k]); // update
        to_go -= dt; // clock
    }
    return t_stop - to_go; // clock
}
