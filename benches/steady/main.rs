//! What a frame costs once all has loaded: by pass, by shading and as the terrain grows, and what
//! profiling and the limits on a frame do to it.
//!
//! `cargo bench --bench steady [-- passes|shadings|sizes|overhead|limits]`. `sizes` takes 3 GiB of
//! memory. `-- 32769` adds a pack of that side to it, and draws its worst views at 4K and 1 px.

#[path = "../common/mod.rs"]
mod common;
mod limits;
mod passes;
mod shadings;
mod sizes;

use common::Outcome;

fn main() -> Outcome {
    common::run(
        &[
            ("passes", passes::passes),
            ("shadings", shadings::shadings),
            ("sizes", sizes::in_memory),
            ("overhead", passes::overhead),
            ("limits", limits::limits),
        ],
        &[("32769", sizes::with_a_pack)],
    )
}
