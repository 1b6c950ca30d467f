/* The first-order upwind scheme of Murman and Roe, with the entropy fix of Harten and Hyman.
   It is written in fluctuations: each jump sends a share of its flux difference to either side.
   Neighbours are found by index, so there are no ghost cells. */
#include "harness.h"

struct split { double to_left, to_right; };

static struct split split_jump(double left, double right, double a, double b)
{
    double jump = right - left; // flux
    double roe = a + b * (left + right); // wave-speed
    double head = a + 2.0 * b * right; // entropy-fix
    double tail = a + 2.0 * b * left; // entropy-fix
    struct split s;
    if (tail < 0.0 && head > 0.0) { // entropy-fix
        /* A fan through speed 0 becomes two jumps, at the speeds of its edges. */
        double beta = (head - roe) / (head - tail); // entropy-fix
        s.to_left = beta * tail * jump; // entropy-fix
        s.to_right = (1.0 - beta) * head * jump; // entropy-fix
    } else {
        s.to_left = fmin(roe, 0.0) * jump; // flux
        s.to_right = fmax(roe, 0.0) * jump; // flux
    }
    return s;
}

static double stable_step(const double *u, int cells, double width, double a, double b)
{
    double fastest = 1e-15; // step-size
    for (int c = 0; c < cells; ++c) { // ends
        double speed = fabs(a + 2.0 * b * u[c]); // step-size
        if (speed > fastest) fastest = speed; // step-size
    }
    return 0.92 * width / fastest; // step-size
}

double advance(double *u, int cells, double width, double a, double b, int closed, double start,
               double end)
{
    double *gain = new_array();
    double to_go = end - start; // clock
    while (to_go > 0.0) { // clock
        if (must_stop()) break;
        double step = stable_step(u, cells, width, a, b);
        if (step > to_go) step = to_go; // step-size clock
        for (int c = 0; c < cells; ++c) // ends
            gain[c] = 0.0; // update
        /* An open end has no jump, and a ring has one more, across its seam. */
        int jumps = closed ? cells : cells - 1; // ends
        for (int c = 0; c < jumps; ++c) { // ends
            int next = c + 1 < cells ? c + 1 : 0; // ends
            struct split s = split_jump(u[c], u[next], a, b);
            gain[c] -= s.to_left; // update
            gain[next] -= s.to_right; // update
        }
        for (int c = 0; c < cells; ++c) // ends
            u[c] += step / width * gain[c]; // update
        to_go -= step; // clock
    }
    return end - to_go; // clock
}
