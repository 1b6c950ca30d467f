/* Yee's explicit symmetric TVD scheme, in its Lax-Wendroff form: a central flux, and a
   dissipation that one limiter of three neighbouring jumps turns down, whichever way the wave
   runs. In an expansion the Roe speed is kept away from zero. Face i is left of cell i. */
#include "harness.h"

static const double kCourant = 0.62; // step-size

/* minmod(2 x, 2 y, 2 z, (x + z) / 2) */
static double Limiter(double x, double y, double z) {
  if (x * y <= 0.0 || y * z <= 0.0) return 0.0; // reconstruction
  double least = fmin(fabs(y), fmin(fabs(x), fabs(z))); // reconstruction
  double size = fmin(2.0 * least, 0.5 * fabs(x + z)); // reconstruction
  return y > 0.0 ? size : -size; // reconstruction
}

/* |z|, rounded off below delta. */
static double Psi(double z, double delta) {
  if (fabs(z) >= delta) // entropy-fix
    return fabs(z); // flux
  return 0.5 * (z * z / delta + delta); // entropy-fix
}

/* The ghost cells are filled outwards, each from a cell that is already set. */
static void FillGhosts(double *state, int size, int wrap) {
  for (int lo = -1, hi = size; lo >= -2; --lo, ++hi) { // ends
    state[lo] = wrap ? state[lo + size] : state[lo + 1]; // ends
    state[hi] = wrap ? state[hi - size] : state[hi - 1]; // ends
  }
}

double advance(double *state, int size, double dx, double a, double b, int wrap, double clock,
               double target) {
  double *alpha = new_array(), *point_flux = new_array(), *face_flux = new_array();
  for (;;) {
    const double left = target - clock; // clock
    if (left <= 0.0) break; // clock
    if (must_stop()) break;
    FillGhosts(state, size, wrap);

    double max_speed = 1e-14; // step-size
    for (int i = -1; i <= size; ++i) { // ends
      point_flux[i] = (a + b * state[i]) * state[i]; // flux
      max_speed = fmax(max_speed, fabs(a + 2.0 * b * state[i])); // step-size
    }
    /* Two equal steps end the run, rather than a full one and a sliver. */
    double dt = kCourant * dx / max_speed; // step-size
    if (left <= dt) dt = left; // step-size clock
    else if (left < 2.0 * dt) dt = 0.5 * left; // step-size
    const double lambda = dt / dx; // update

    for (int i = -1; i <= size + 1; ++i) // ends
      alpha[i] = state[i] - state[i - 1]; // reconstruction
    for (int i = 0; i <= size; ++i) { // ends
      const double roe = a + b * (state[i - 1] + state[i]); // wave-speed
      const double delta = fmax(0.0, 2.0 * b * alpha[i]); // entropy-fix
      const double q = Limiter(alpha[i - 1], alpha[i], alpha[i + 1]); // reconstruction
      const double phi = lambda * roe * roe * q + Psi(roe, delta) * (alpha[i] - q); // flux
      face_flux[i] = 0.5 * (point_flux[i - 1] + point_flux[i] - phi); // flux
    }
    for (int i = 0; i < size; ++i) // ends
      state[i] -= lambda * (face_flux[i + 1] - face_flux[i]); // update
    clock += dt; // clock
  }
  return clock;
}
