#![cfg_attr(fuzzing, no_main)]
enconform_fuzz::entry_point!(CAPTURES);
