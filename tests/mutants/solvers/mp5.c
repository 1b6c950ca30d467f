/* The monotonicity-preserving fifth-order faces of Suresh and Huynh, MP5, with the HLL flux and
   SSP-RK3, which limits the order to three. Extrema are not clipped, so bounds are not kept. */
#include "harness.h"

static double mm(double x, double y)
{
    return fmax(fmin(x, y), fmin(fmax(x, y), 0.0)); // reconstruction
}

/* The value at the face between v0 and vp, seen from v0. */
static inline double mp5(double vmm, double vm, double v0, double vp, double vpp)
{
    double sum = 2.0 * vmm - 13.0 * vm + 47.0 * v0 + 27.0 * vp - 3.0 * vpp; // reconstruction
    double vor = sum / 60.0; // reconstruction
    double vul = v0 + 4.0 * (v0 - vm); // reconstruction
    if ((vor - v0) * (vor - v0 - mm(vp - v0, vul - v0)) <= 0.0) return vor; // reconstruction
    double dm = vmm - 2.0 * vm + v0, d0 = vm - 2.0 * v0 + vp; // reconstruction
    double dp = v0 - 2.0 * vp + vpp; // reconstruction
    double ahead = mm(mm(4.0 * d0 - dp, 4.0 * dp - d0), mm(d0, dp)); // reconstruction
    double behind = mm(mm(4.0 * d0 - dm, 4.0 * dm - d0), mm(d0, dm)); // reconstruction
    double vmd = 0.5 * (v0 + vp - ahead); // reconstruction
    double vlc = v0 + 0.5 * (v0 - vm) + 4.0 / 3.0 * behind; // reconstruction
    double vmin = fmax(fmin(v0, fmin(vp, vmd)), fmin(v0, fmin(vul, vlc))); // reconstruction
    double vmax = fmin(fmax(v0, fmax(vp, vmd)), fmax(v0, fmax(vul, vlc))); // reconstruction
    return vor + mm(vmin - vor, vmax - vor); // reconstruction
}

static inline double hll(double l, double r, double a, double b)
{
    double cl = a + 2.0 * b * l, cr = a + 2.0 * b * r; // wave-speed
    double slow = fmin(cl, cr), fast = fmax(cl, cr); // wave-speed
    double fl = (a + b * l) * l, fr = (a + b * r) * r; // flux
    if (slow >= 0.0) return fl; // flux
    if (fast <= 0.0) return fr; // flux
    return (fast * fl - slow * fr + slow * fast * (r - l)) / (fast - slow); // flux
}

double advance(double *v, int np, double dx, double a, double b, int periodic, double t, double tn)
{
    double *vn = new_array(), *fhat = new_array();
    for (;;) {
        if (tn <= t || must_stop()) return t; // clock
        double big = 1e-12; // step-size
        for (int j = 0; j < np; j++) { // ends
            vn[j] = v[j]; // stage
            big = fmax(big, fabs(a + 2.0 * b * v[j])); // step-size
        }
        double reach = fmin(tn, t + 0.3 * dx / big); // step-size clock
        double sigma = (reach - t) / dx; // step-size clock
        for (int pass = 1; pass <= 3; pass++) { // stage
            double fresh = pass == 1 ? 1.0 : pass == 2 ? 0.25 : 2.0 / 3.0; // stage
            for (int j = 1; j <= 3; j++) { // ends
                v[-j] = v[periodic ? np - j : 0]; // ends
                v[np + j - 1] = v[periodic ? j - 1 : np - 1]; // ends
            }
            for (int j = -1; j < np; j++) { // ends
                double l = mp5(v[j - 2], v[j - 1], v[j], v[j + 1], v[j + 2]); // reconstruction
                double r = mp5(v[j + 3], v[j + 2], v[j + 1], v[j], v[j - 1]); // reconstruction
                fhat[j] = hll(l, r, a, b); // flux
            }
            for (int j = 0; j < np; j++) { // ends
                v[j] -= sigma * (fhat[j] - fhat[j - 1]); // update
                v[j] = vn[j] + fresh * (v[j] - vn[j]); // stage
            }
        }
        t = reach; // clock
    }
}
