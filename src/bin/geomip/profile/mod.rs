//! `geomip bench` and `geomip compare`.
//!
//! A `Pilot` flies a renderer along a path and leaves a `Run`, a record of each frame. Tables,
//! JSON, traces and reports are all made from runs afterwards, so none of them is ever timed.

pub mod bench;
mod outputs;
mod pilot;
mod run;
mod table;
mod trace;
