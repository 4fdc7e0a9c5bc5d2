//! The sizes past which input is refused, so that no file can exhaust the stack, the memory or the user's patience.
//! `docs/system-files.md` lists them.

/// Bytes in a system file, also with its arrays written out.
pub(crate) const FILE_BYTES: usize = 2 << 20;
/// Brackets within brackets in one formula.
pub(crate) const NESTING: usize = 200;
/// Nesting once functions and named quantities are written out.
pub(crate) const EXPANDED_NESTING: usize = 800;
/// Bytes in a name.
pub(crate) const NAME_BYTES: usize = 100;
/// Bytes in the unit or the description of a state.
pub(crate) const NOTE_BYTES: usize = 2_000;
/// Arguments of one function.
pub(crate) const ARGUMENTS: usize = 100;
/// Members of one family, array or sum.
pub(crate) const ARRAY_LENGTH: usize = 100_000;
/// Names in a system, with families written out.
pub(crate) const NAMES: usize = 100_000;
pub(crate) const STATES: usize = 20_000;
/// States for which a dense matrix is still made. A larger system must have a Jacobian whose band takes no more room.
pub(crate) const DENSE_STATES: usize = 5_000;
/// Events, with families written out.
pub(crate) const EVENTS: usize = 5_000;
pub(crate) const TABLES: usize = 1_000;
/// The numbers in all tables that are read from files.
pub(crate) const TABLE_ENTRIES: usize = 2_000_000;
pub(crate) const POOLS: usize = 64;
/// Cells in a spiking network.
pub(crate) const CELLS: usize = 10_000_000;
/// Work done while functions and sums are written out, as `Lowering::work` counts it. A plain term costs two or three.
/// The second limit is for a network.
pub(crate) const EXPANSION_STEPS: [usize; 2] = [8_000_000, 128_000_000];
/// Distinct operations in the equations. The second limit is for a network.
pub(crate) const OPERATIONS: [usize; 2] = [1_000_000, 4_000_000];
/// A model with more states than this counts as a network, which may have a thousand units coupled all to all.
pub(crate) const NETWORK_STATES: usize = 300;
/// Partial derivatives of all intermediate values.
pub(crate) const DERIVATIVE_TERMS: usize = 16_000_000;
