/* PETSc with hypre's BoomerAMG on a system that the benchmark has exported.
 *
 * Poisson: CG. Stokes: right-preconditioned GMRES with a block triangular preconditioner, one
 * scalar hierarchy for all velocity components, and V/mu for the Schur complement. Both stop on
 * the residual that fcfv-pipeline uses, which is recomputed from the solution at the end.
 * Reading the file is not timed. Prints: seconds, iterations, residual, peak bytes of all ranks. */
#include <fcntl.h>
#include <petscksp.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
  PetscInt dim;
  Mat K, scaled, each, B, Bt; /* each is scaled, for every component; B and Bt are scaled too */
  Vec root, one, result;      /* root is sqrt(diag K) */
  Vec u, p, v, q, work;
  PC amg;
  PetscReal weight;
} Peer;

static const char *cursor;

static const void *take(size_t bytes) {
  cursor += bytes;
  return cursor - bytes;
}

/* This rank's rows of the next matrix in the file. */
static PetscErrorCode ReadMatrix(PetscInt height, PetscInt entries, PetscInt first, PetscInt rows,
                                 PetscInt columns, Mat *A) {
  const PetscInt *starts = take(4 * (size_t)(height + 1));
  const PetscInt *indices = take(4 * (size_t)entries);
  const char *values = take(8 * (size_t)entries);
  PetscInt *local;
  PetscScalar *own;
  PetscInt count = starts[first + rows] - starts[first];
  PetscCall(PetscMalloc2(rows + 1, &local, count, &own));
  for (PetscInt i = 0; i <= rows; i++) local[i] = starts[first + i] - starts[first];
  memcpy(own, values + 8 * (size_t)starts[first], 8 * (size_t)count);
  PetscCall(MatCreateMPIAIJWithArrays(PETSC_COMM_WORLD, rows, columns, PETSC_DECIDE, PETSC_DECIDE,
                                      local, indices + starts[first], own, A));
  return PetscFree2(local, own);
}

static PetscErrorCode ReadVector(size_t length, size_t first, PetscInt count, Vec *x) {
  const char *values = take(8 * length);
  PetscScalar *own;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, count, PETSC_DECIDE, x));
  PetscCall(VecGetArray(*x, &own));
  memcpy(own, values + 8 * first, 8 * (size_t)count);
  return VecRestoreArray(*x, &own);
}

/* Makes u and p views of the two parts of a whole vector. */
static PetscErrorCode View(const PetscScalar *whole, Vec u, Vec p) {
  PetscInt split;
  PetscCall(VecGetLocalSize(u, &split));
  PetscCall(VecPlaceArray(u, whole));
  return VecPlaceArray(p, whole + split);
}

static PetscErrorCode Through(Peer *s, Vec x, Vec y, PetscErrorCode (*step)(Peer *)) {
  const PetscScalar *in;
  PetscScalar *out;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  PetscCall(View(in, s->u, s->p));
  PetscCall(View(out, s->v, s->q));
  PetscCall(step(s));
  Vec views[] = {s->u, s->p, s->v, s->q};
  for (int i = 0; i < 4; i++) PetscCall(VecResetArray(views[i]));
  PetscCall(VecRestoreArray(y, &out));
  return VecRestoreArrayRead(x, &in);
}

static PetscErrorCode Product(Peer *s) {
  PetscCall(MatMult(s->each, s->u, s->v));
  PetscCall(MatMultAdd(s->Bt, s->p, s->v, s->v));
  return MatMult(s->B, s->u, s->q);
}

/* One cycle on each component. The hierarchy is that of K itself, whose smooth mode is constant. */
static PetscErrorCode Cycles(Peer *s, Vec from, Vec to) {
  const PetscScalar *in, *root;
  PetscScalar *out, *one;
  PetscInt rows;
  PetscCall(VecGetLocalSize(s->root, &rows));
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArrayRead(s->root, &root));
  PetscCall(VecGetArray(to, &out));
  for (PetscInt c = 0; c < s->dim; c++) {
    PetscCall(VecGetArray(s->one, &one));
    for (PetscInt i = 0; i < rows; i++) one[i] = in[s->dim * i + c] * root[i];
    PetscCall(VecRestoreArray(s->one, &one));
    PetscCall(PCApply(s->amg, s->one, s->result));
    PetscCall(VecGetArray(s->result, &one));
    for (PetscInt i = 0; i < rows; i++) out[s->dim * i + c] = one[i] * root[i];
    PetscCall(VecRestoreArray(s->result, &one));
  }
  PetscCall(VecRestoreArray(to, &out));
  PetscCall(VecRestoreArrayRead(s->root, &root));
  return VecRestoreArrayRead(from, &in);
}

static PetscErrorCode Triangular(Peer *s) {
  PetscCall(VecAXPBY(s->q, s->weight, 0, s->p));
  PetscCall(MatMultAdd(s->Bt, s->q, s->u, s->work));
  PetscCall(VecScale(s->q, -1));
  return Cycles(s, s->work, s->v);
}

static PetscErrorCode Multiply(Mat A, Vec x, Vec y) {
  Peer *s;
  PetscCall(MatShellGetContext(A, &s));
  return Through(s, x, y, Product);
}

static PetscErrorCode Precondition(PC pc, Vec x, Vec y) {
  Peer *s;
  PetscCall(PCShellGetContext(pc, &s));
  return s->B ? Through(s, x, y, Triangular) : Cycles(s, x, y);
}

static PetscInt Share(PetscInt count, int part, int parts) {
  return (PetscInt)((long)count * part / parts);
}

/* Reads and scales the system. A is its operator and b its right-hand side. */
static PetscErrorCode Load(const char *path, Peer *s, Mat *A, Vec *b) {
  int rank, ranks, file = open(path, O_RDONLY);
  struct stat facts;
  PetscCheck(file >= 0 && !fstat(file, &facts), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "%s", path);
  void *mapped = mmap(NULL, facts.st_size, PROT_READ, MAP_PRIVATE, file, 0);
  cursor = mapped;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
  const PetscInt *head = take(16);
  PetscInt dim = s->dim = head[0], faces = head[1], cells = head[2];
  PetscInt face = Share(faces, rank, ranks), rows = Share(faces, rank + 1, ranks) - face;
  PetscInt cell = Share(cells, rank, ranks), own = Share(cells, rank + 1, ranks) - cell;
  Vec scale, spread, f, g, mass;
  PetscCall(ReadMatrix(faces, head[3], face, rows, rows, &s->K));
  PetscCall(MatCreateVecs(s->K, &s->one, &s->result));
  PetscCall(MatCreateVecs(s->K, &s->root, &scale));
  PetscCall(MatGetDiagonal(s->K, s->root));
  PetscCall(VecSqrtAbs(s->root));
  PetscCall(VecCopy(s->root, scale));
  PetscCall(VecReciprocal(scale));
  PetscCall(MatDuplicate(s->K, MAT_COPY_VALUES, &s->scaled));
  PetscCall(MatDiagonalScale(s->scaled, scale, scale));
  PetscCall(ReadVector((size_t)dim * faces, (size_t)dim * face, dim * rows, &f));
  if (!cells) {
    PetscCall(VecPointwiseMult(f, f, scale));
    *A = s->scaled, *b = f;
    return munmap(mapped, facts.st_size);
  }
  PetscCall(MatCreateMAIJ(s->scaled, dim, &s->each));
  PetscCall(MatCreateVecs(s->each, &spread, &s->work));
  for (PetscInt c = 0; c < dim; c++) PetscCall(VecStrideScatter(scale, c, spread, INSERT_VALUES));
  PetscCall(ReadVector(cells, cell, own, &g));
  PetscCall(ReadVector(cells, cell, own, &mass));
  PetscCall(VecSqrtAbs(mass));
  PetscCall(VecReciprocal(mass));
  PetscCall(ReadMatrix(cells, *(const PetscInt *)take(4), cell, own, dim * rows, &s->B));
  PetscCall(MatDiagonalScale(s->B, mass, spread));
  PetscCall(MatTranspose(s->B, MAT_INITIAL_MATRIX, &s->Bt));
  PetscCall(VecPointwiseMult(f, f, spread));
  PetscCall(VecPointwiseMult(g, g, mass));
  Vec *views[] = {&s->u, &s->v, &s->p, &s->q};
  for (int i = 0; i < 4; i++)
    PetscCall(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, i < 2 ? dim * rows : own, PETSC_DECIDE,
                                    NULL, views[i]));
  PetscInt size = dim * rows + own;
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, size, size, PETSC_DECIDE, PETSC_DECIDE, s, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))Multiply));
  PetscCall(MatCreateVecs(*A, b, NULL));
  PetscScalar *whole;
  PetscCall(VecGetArray(*b, &whole));
  PetscCall(View(whole, s->v, s->q));
  PetscCall(VecCopy(f, s->v));
  PetscCall(VecCopy(g, s->q));
  PetscCall(VecResetArray(s->v));
  PetscCall(VecResetArray(s->q));
  PetscCall(VecRestoreArray(*b, &whole));
  Vec spent[] = {scale, spread, f, g, mass};
  for (int i = 0; i < 5; i++) PetscCall(VecDestroy(&spent[i]));
  return munmap(mapped, facts.st_size);
}

static double PeakBytes(void) {
  char line[256];
  double kib = 0, total;
  FILE *status = fopen("/proc/self/status", "r");
  while (fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %lf", &kib);
  fclose(status);
  MPI_Allreduce(&kib, &total, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD);
  return 1024 * total;
}

int main(int argc, char **argv) {
  Peer s = {.weight = 1};
  Mat A;
  Vec b, x, r;
  KSP ksp;
  PC pc;
  PetscInt iterations;
  PetscReal left, start;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-schur_weight", &s.weight, NULL));
  PetscCall(Load(argv[1], &s, &A, &b));
  PetscCall(MatCreateVecs(A, &x, &r));

  MPI_Barrier(PETSC_COMM_WORLD);
  double started = MPI_Wtime();
  PetscCall(PCCreate(PETSC_COMM_WORLD, &s.amg));
  PetscCall(PCSetOptionsPrefix(s.amg, "k_"));
  PetscCall(PCSetType(s.amg, PCHYPRE));
  PetscCall(PCSetOperators(s.amg, s.K, s.K));
  PetscCall(PCSetFromOptions(s.amg));
  PetscCall(PCSetUp(s.amg));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, s.B ? KSPGMRES : KSPCG));
  if (s.B) PetscCall(KSPSetPCSide(ksp, PC_RIGHT));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 400));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, &s));
  PetscCall(PCShellSetApply(pc, Precondition));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  MPI_Barrier(PETSC_COMM_WORLD);
  double seconds = MPI_Wtime() - started;

  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(MatMult(A, x, r));
  PetscCall(VecAXPY(r, -1, b));
  PetscCall(VecNorm(r, NORM_2, &left));
  PetscCall(VecNorm(b, NORM_2, &start));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.3f %d %.3e %.0f\n", seconds, (int)iterations,
                        (double)(left / start), PeakBytes()));
  return PetscFinalize();
}
