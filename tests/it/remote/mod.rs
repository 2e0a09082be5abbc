//! Sources on a web server, and what servers do to requests. All of them listen on loopback alone.
#![cfg(feature = "http")]

mod manners;
pub mod mock;
