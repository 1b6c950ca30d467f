/* Toro's multi-stage scheme, MUSTA, of first order. At each face a predictor stage evolves the two
   states with the FORCE flux and a local step, which opens the Riemann fan; the FORCE flux of the
   evolved states is the one used. It is close to upwind, but not monotone. */
#include "harness.h"

typedef struct { double a, b; } Law;

static double Flux(Law law, double q) { return q * (law.a + law.b * q); } // flux

static double Speed(Law law, double q)
{
    return fabs(law.a + 2.0 * law.b * q); // wave-speed step-size
}

static double MustaFlux(Law law, double qL, double qR)
{
    double sLocal = fmax(Speed(law, qL), Speed(law, qR)); // wave-speed
    double mesh = 0.9 / fmax(sLocal, 1e-10); // wave-speed
    double fForce = 0.0;
    for (int stage = 0; stage < 2; ++stage) { // flux
        double fL = Flux(law, qL), fR = Flux(law, qR); // flux
        double qM = 0.5 * (qL + qR - mesh * (fR - fL)); // flux
        fForce = 0.25 * (fL + 2.0 * Flux(law, qM) + fR - (qR - qL) / mesh); // flux
        qL -= mesh * (fForce - fL); // flux
        qR -= mesh * (fR - fForce); // flux
    }
    return fForce;
}

double advance(double *q, int nCells, double dx, double a, double b, int periodic, double time,
               double timeOut)
{
    const Law law = {a, b};
    const double cflCoefficient = 0.8; // step-size
    double *interCell = new_array();
    int finished = time >= timeOut; // clock

    while (!finished && !must_stop()) {
        if (periodic) {
            q[-1] = q[nCells - 1]; // ends
            q[nCells] = q[0]; // ends
        } else {
            q[-1] = q[0]; // ends
            q[nCells] = q[nCells - 1]; // ends
        }

        double sMax = 1e-10; // step-size
        for (int i = 0; i <= nCells; ++i) { // ends
            interCell[i] = MustaFlux(law, q[i - 1], q[i]); // flux
            sMax = fmax(sMax, Speed(law, q[i])); // step-size
        }

        double dt = cflCoefficient * dx / sMax; // step-size
        finished = time + dt >= timeOut; // clock
        if (finished) dt = timeOut - time; // step-size clock

        for (int i = 0; i < nCells; ++i) // ends
            q[i] += dt / dx * (interCell[i] - interCell[i + 1]); // update
        time = finished ? timeOut : time + dt; // clock
    }
    return time;
}
