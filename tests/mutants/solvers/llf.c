/* First-order local Lax-Friedrichs, cell by cell. There are no ghost cells: the index of a
   neighbour wraps round, or stays at the end. */
#include "harness.h"

static double interfaceFlux(double uLeft, double uRight, double a, double b)
{
    double meanFlux = 0.5 * (a * (uLeft + uRight) + b * (uLeft * uLeft + uRight * uRight)); // flux
    double speedLeft = fabs(a + 2.0 * b * uLeft); // wave-speed
    double speedRight = fabs(a + 2.0 * b * uRight); // wave-speed
    double viscosity = speedLeft > speedRight ? speedLeft : speedRight; // wave-speed
    return meanFlux - 0.5 * viscosity * (uRight - uLeft); // flux
}

static double stableStep(const double *state, int numCells, double dx, double a, double b)
{
    const double cfl = 0.7; // step-size
    double maxSpeed = 1e-13; // step-size
    for (int c = 0; c < numCells; ++c) { // ends
        maxSpeed = fmax(fabs(2.0 * b * state[c] + a), maxSpeed); // step-size
    }
    return cfl * dx / maxSpeed; // step-size
}

double advance(double *state, int numCells, double dx, double a, double b, int periodic,
               double startTime, double endTime)
{
    double *old = new_array();
    double remaining = endTime - startTime; // clock
    while (remaining > 0.0) { // clock
        if (must_stop()) break;
        double dt = stableStep(state, numCells, dx, a, b);
        if (dt > remaining) { // step-size clock
            dt = remaining; // step-size clock
        }
        for (int c = 0; c < numCells; ++c) { // ends
            old[c] = state[c]; // update
        }
        for (int c = 0; c < numCells; ++c) { // ends
            int prev = c - 1, next = c + 1; // flux
            if (prev < 0) prev = periodic ? numCells - 1 : 0; // ends
            if (next >= numCells) next = periodic ? 0 : numCells - 1; // ends
            double inflow = interfaceFlux(old[prev], old[c], a, b); // flux
            double outflow = interfaceFlux(old[c], old[next], a, b); // flux
            state[c] = old[c] + (inflow - outflow) * dt / dx; // update
        }
        remaining -= dt; // clock
    }
    return endTime - remaining; // clock
}
