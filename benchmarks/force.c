// The FORCE scheme for Jiang's model on a ring. Each array has a ghost cell at both ends.
#define C0 34.0
#define TAU 3.0
#define V_MAX 30.0
#define DX 10.0
#define DT 0.01
#define PUSH(v) ((v) * ((v) / 2 - C0))

void run(double *restrict rho, double *restrict v, long cells, long steps) {
  double f[cells + 1], g[cells + 1];
  for (long step = 0; step < steps; step++) {
    rho[0] = rho[cells], rho[cells + 1] = rho[1], v[0] = v[cells], v[cells + 1] = v[1];
    for (long i = 0; i <= cells; i++) {
      double flow = rho[i] * v[i], flow_ahead = rho[i + 1] * v[i + 1];
      double push = PUSH(v[i]), push_ahead = PUSH(v[i + 1]);
      double rho_mid = (rho[i] + rho[i + 1] + DT / DX * (flow - flow_ahead)) / 2;
      double v_mid = (v[i] + v[i + 1] + DT / DX * (push - push_ahead)) / 2;
      f[i] = rho_mid * v_mid / 2 + (flow + flow_ahead + DX / DT * (rho[i] - rho[i + 1])) / 4;
      g[i] = PUSH(v_mid) / 2 + (push + push_ahead + DX / DT * (v[i] - v[i + 1])) / 4;
    }
    for (long i = 1; i <= cells; i++) {
      v[i] += DT / TAU * (V_MAX * (1 - rho[i]) - v[i]) - DT / DX * (g[i] - g[i - 1]);
      rho[i] -= DT / DX * (f[i] - f[i - 1]);
    }
  }
}
