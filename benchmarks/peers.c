// Chapter 2's Euler step in C, on RINGS interleaved rings: cell = site * RINGS + ring.
// With INLINED, tanh is the rational form that trafficlib uses; without, glibc's vector exp.
#include <math.h>
#include <stdint.h>
#include <string.h>

#define ETA 0.05
#define HORIZON 0.04
#define HEADWAY 5.0
#define DT 0.07
#define SITES 100
#define CELLS (SITES * RINGS)
#define PADDED ((CELLS + 7) / 8 * 8)
#define ALIGNED __attribute__((aligned(64)))
#define EACH_CELL _Pragma("omp simd") for (int j = 0; j < PADDED; j++)

void run(const double *a, const double *rho0, double *density, long steps) {
  double rho[PADDED] ALIGNED, held[PADDED + 8] ALIGNED, *q = held + 8;
  double speed[PADDED + 2 * RINGS] ALIGNED, rate[PADDED] ALIGNED, inverse[PADDED] ALIGNED;
  double curve[PADDED] ALIGNED, shift[PADDED] ALIGNED, pulls[PADDED] ALIGNED, levels[PADDED] ALIGNED;
  const double offset = tanh(HEADWAY), pull = DT * a[0], level = rho0[0];
#define PULL (RINGS > 1 ? pulls[j] : pull)
#define LEVEL (RINGS > 1 ? levels[j] : level)
  memset(speed, 0, sizeof speed);
  for (int j = 0; j < PADDED; j++) {
    pulls[j] = DT * a[j % RINGS], levels[j] = rho0[j % RINGS], rho[j] = density[j % CELLS];
    q[j] = levels[j] * (tanh(1 / levels[j] - HEADWAY) + offset);
  }
  for (long step = 0; step < steps; step++) {
    memcpy(q - RINGS, q + CELLS - RINGS, RINGS * sizeof *q);
    // Short loops let the processor overlap the long chain of dependent operations.
#ifdef INLINED
    EACH_CELL {
      inverse[j] = 1 / rho[j];
      double x = fmin(inverse[j] - HEADWAY, 20), n = rint(x * (2 / M_LN2));
      union { double value; uint64_t bits; } half_power = {n + (0x1.8p52 + 1022)};
      half_power.bits <<= 52;
      curve[j] = x - n * (M_LN2 / 2), shift[j] = half_power.value - 0.5;
    }
    EACH_CELL {
      double r = curve[j], s = r * r, odd = r * (10395 + s * (1260 + s * 21));
      double even = 10395 + s * (4725 + s * (210 + s)), both = shift[j] * (even + odd);
      curve[j] = (both + odd) / (both + even);
    }
#else
    EACH_CELL inverse[j] = 1 / rho[j];
    EACH_CELL shift[j] = exp(2 * (inverse[j] - HEADWAY));
    EACH_CELL curve[j] = 1 - 2 / (shift[j] + 1);
#endif
    EACH_CELL {
      rate[j] = LEVEL * (q[j - RINGS] - q[j]);
      double slope = (curve[j] * curve[j] - 1) * inverse[j] * inverse[j];
      speed[j] = curve[j] + offset + HORIZON * slope * rate[j];
    }
    memcpy(speed + CELLS, speed, 2 * RINGS * sizeof *speed);
    EACH_CELL {
      double target = LEVEL * ((1 + ETA) * speed[j + RINGS] - ETA * speed[j + 2 * RINGS]);
      rho[j] += DT * rate[j], q[j] += PULL * (target - q[j]);
    }
    if (PADDED > CELLS) memcpy(rho + CELLS, rho, (PADDED - CELLS) * sizeof *rho);
  }
  memcpy(density, rho, CELLS * sizeof *rho);
}
