/// Declares a bus's `Need`, each with the word that scripts and `explain` have for it.
macro_rules! needs {
    ($($(#[$doc:meta])* $need:ident = $word:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Need {
            $($(#[$doc])* $need,)*
        }

        impl std::fmt::Display for Need {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self {
                    $(Self::$need => $word,)*
                })
            }
        }

        impl std::str::FromStr for Need {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text.to_lowercase().as_str() {
                    $($word => Ok(Self::$need),)*
                    _ => Err(format!("the needs are {}", [$($word),*].join(", "))),
                }
            }
        }
    };
}

pub(crate) use needs;
