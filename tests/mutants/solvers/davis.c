/* MacCormack's predictor and corrector, followed by Davis's TVD dissipation, which needs no upwind
   direction. Its Courant number is the larger of the two cells', so it acts at a sonic point too.
   The TVD proof is for a linear flux only: small overshoots can appear at shocks. */
#include "harness.h"

static double AA, BB;

static double E(double U) { return AA * U + BB * U * U; } // flux

/* (1 - phi(r)) * DU, with r = DUN / DU and phi(r) = max(0, min(2 r, 1)). */
static double unsmooth(double DU, double DUN)
{
    if (DU * DUN <= 0.0) return DU; // reconstruction
    return DU * (1.0 - fmin(2.0 * DUN / DU, 1.0)); // reconstruction
}

double advance(double *U, int IMAX, double DX, double a, double b, int periodic, double TIME,
               double TMAX)
{
    double *UBAR = new_array(), *C = new_array(), *DU = new_array(), *VISC = new_array();
    int I;
    AA = a;
    BB = b;
    while (TIME < TMAX && !must_stop()) { // clock
        for (I = 1; I <= 2; I++) { // ends
            U[-I] = U[periodic ? IMAX - I : 0]; // ends
            U[IMAX - 1 + I] = U[periodic ? I - 1 : IMAX - 1]; // ends
        }
        double CMAX = 1e-16; // step-size
        for (I = -1; I <= IMAX; I++) { // ends
            C[I] = fabs(AA + 2.0 * BB * U[I]); // wave-speed step-size
            if (CMAX < C[I]) CMAX = C[I]; // step-size
        }
        double DT = 0.7 * DX / CMAX; // step-size
        double TNEW = TIME + DT; // clock
        if (TNEW >= TMAX) { // clock
            TNEW = TMAX; // clock
            DT = TMAX - TIME; // step-size clock
        }
        double RATIO = DT / DX; // update

        /* Differences and dissipation belong to the face right of cell I. */
        for (I = -2; I <= IMAX; I++) // ends
            DU[I] = U[I + 1] - U[I]; // reconstruction
        for (I = -1; I < IMAX; I++) { // ends
            double NU = fmin(RATIO * fmax(C[I], C[I + 1]), 0.5); // wave-speed
            double BOTH = unsmooth(DU[I], DU[I - 1]) + unsmooth(DU[I], DU[I + 1]); // reconstruction
            VISC[I] = 0.5 * NU * (1.0 - NU) * BOTH; // flux
            UBAR[I] = U[I] - RATIO * (E(U[I + 1]) - E(U[I])); // stage
        }
        for (I = 0; I < IMAX; I++) { // ends
            U[I] = 0.5 * (U[I] + UBAR[I] - RATIO * (E(UBAR[I]) - E(UBAR[I - 1]))); // stage
            U[I] += VISC[I] - VISC[I - 1]; // update
        }
        TIME = TNEW; // clock
    }
    return TIME;
}
