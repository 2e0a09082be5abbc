//! Reading elevation files.

mod manifest;
