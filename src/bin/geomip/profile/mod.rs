//! `geomip bench` and `geomip compare`.
//!
//! A `Pilot` flies a renderer along a path and leaves a `Run`, a record of each frame. Tables,
//! JSON, traces and reports are all made from runs afterwards, so none of them is ever timed.

pub mod agreement;
pub mod bench;
pub mod compare;
mod comparison;
mod flying;
mod outputs;
mod pictures;
mod pilot;
mod report;
mod run;
mod sweep;
pub mod table;
mod trace;
