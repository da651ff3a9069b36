/** The table in which a run with `resume` keeps its checkpoints. It is never part of a catalog. */
export const PROGRESS_TABLE = "_rowhaul_progress";
