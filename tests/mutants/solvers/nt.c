/* The central scheme of Nessyahu and Tadmor, in the non-staggered form of Jiang, Levy, Lin, Osher
   and Tadmor: a staggered step, whose result is reconstructed and averaged back onto the cells.
   That averaging smears however short the step is, so the steps up to an output are made equal. */
#include "harness.h"

static const double courant = 0.4; // step-size
static const double steepness = 1.5; // reconstruction

static double flow(double value, double a, double b)
{
    return (a + b * value) * value; // flux
}

/* The limited change across a cell. */
static double change_across(double left, double centre, double right)
{
    double backward = steepness * (centre - left); // reconstruction
    double forward = steepness * (right - centre); // reconstruction
    double central = (right - left) / 2.0; // reconstruction
    double least = fmin(central, fmin(backward, forward)); // reconstruction
    double most = fmax(central, fmax(backward, forward)); // reconstruction
    if (least > 0.0) return least; // reconstruction
    return most < 0.0 ? most : 0.0; // reconstruction
}

double advance(double *mean, int count, double dx, double a, double b, int periodic, double time,
               double deadline)
{
    double *slope = new_array(), *midflux = new_array(), *shifted = new_array();
    while (time < deadline) { // clock
        if (must_stop()) break;
        for (int layer = 0; layer < 3; layer++) { // ends
            mean[-layer - 1] = periodic ? mean[count - layer - 1] : mean[0]; // ends
            mean[count + layer] = periodic ? mean[layer] : mean[count - 1]; // ends
        }
        double quickest = 1e-12; // step-size
        for (int i = 0; i < count; i++) // ends
            quickest = fmax(quickest, fabs(a + 2.0 * b * mean[i])); // step-size
        double steps_to_go = ceil((deadline - time) * quickest / (courant * dx)); // step-size
        double dt = (deadline - time) / steps_to_go; // step-size clock
        double lambda = dt / dx; // update

        for (int i = -2; i < count + 2; i++) { // ends
            slope[i] = change_across(mean[i - 1], mean[i], mean[i + 1]); // reconstruction
            double speed = a + 2.0 * b * mean[i]; // wave-speed
            double halfway = mean[i] - 0.5 * lambda * speed * slope[i]; // stage
            midflux[i] = flow(halfway, a, b); // flux
        }
        /* shifted[i] is the new average between the centres of the cells i and i + 1. */
        for (int i = -2; i <= count; i++) { // ends
            double tilt = 0.125 * (slope[i] - slope[i + 1]); // reconstruction
            double net = lambda * (midflux[i + 1] - midflux[i]); // update
            shifted[i] = 0.5 * (mean[i] + mean[i + 1]) + tilt - net; // update
        }
        for (int i = -1; i < count; i++) // ends
            slope[i] = change_across(shifted[i - 1], shifted[i], shifted[i + 1]); // reconstruction
        for (int i = 0; i < count; i++) { // ends
            double tilt = 0.125 * (slope[i - 1] - slope[i]); // reconstruction
            mean[i] = 0.5 * (shifted[i - 1] + shifted[i]) + tilt; // update
        }
        time = steps_to_go < 1.5 ? deadline : time + dt; // clock
    }
    return time;
}
