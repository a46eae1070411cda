//! From a sequence that fails to one that no longer does if anything is taken from it.

use enconform_runner::script::Check;

use crate::Move;

/// Up to this length, any two moves are also taken out together.
const MAX_FOR_PAIRS: usize = 8;

pub(crate) async fn shrink(
    mut moves: Vec<Move>,
    mut still_fails: impl AsyncFnMut(&[Move]) -> bool,
) -> Vec<Move> {
    loop {
        let before = moves.clone();
        remove_runs(&mut moves, &mut still_fails).await;
        remove_pair(&mut moves, &mut still_fails).await;
        simplify(&mut moves, &mut still_fails).await;
        if moves == before {
            return moves;
        }
    }
}

/// Halves first and single moves last, each from the start: the cause is likeliest near the end.
async fn remove_runs(moves: &mut Vec<Move>, still_fails: &mut impl AsyncFnMut(&[Move]) -> bool) {
    let mut length = moves.len().div_ceil(2);
    while length > 0 {
        let mut start = 0;
        while start < moves.len() {
            let shorter = [&moves[..start], &moves[moves.len().min(start + length)..]].concat();
            match still_fails(&shorter).await {
                true => *moves = shorter,
                false => start += length,
            }
        }
        length = (length / 2).min(moves.len());
    }
}

/// One move may be needed only to undo another, as a Release does an Allocate.
async fn remove_pair(moves: &mut Vec<Move>, still_fails: &mut impl AsyncFnMut(&[Move]) -> bool) {
    let reach = if moves.len() <= MAX_FOR_PAIRS { moves.len() } else { 2 };
    for second in 1..moves.len() {
        for first in (second + 1).saturating_sub(reach)..second {
            let shorter =
                [&moves[..first], &moves[first + 1..second], &moves[second + 1..]].concat();
            if still_fails(&shorter).await {
                *moves = shorter;
                return;
            }
        }
    }
}

async fn simplify(moves: &mut Vec<Move>, still_fails: &mut impl AsyncFnMut(&[Move]) -> bool) {
    let mut index = 0;
    'moves: while let Some(step) = moves.get(index) {
        for simpler in simplifications(step) {
            let candidate = [&moves[..index], &[simpler], &moves[index + 1..]].concat();
            if still_fails(&candidate).await {
                *moves = candidate;
                continue 'moves;
            }
        }
        index += 1;
    }
}

fn simplifications(step: &Move) -> Vec<Move> {
    match step {
        Move::Send(message) => message.simplifications().into_iter().map(Move::Send).collect(),
        Move::Rush(message) => {
            let rushed = message.simplifications().into_iter().map(Move::Rush);
            [Move::Send(message.clone())].into_iter().chain(rushed).collect()
        }
        Move::Check(Check::Slots) => vec![Move::Check(Check::Alive)],
        Move::Check(_) | Move::Wait(_) => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::{Message, sequence::messages};

    fn send(byte: u8) -> Move {
        Message::new("example", None).fixed("byte", &[byte]).excess(200).into()
    }

    fn bytes(moves: &[Move]) -> Vec<u16> {
        messages(moves).flat_map(Message::words).collect()
    }

    #[tokio::test]
    async fn only_what_is_needed_stays_and_in_its_order() {
        let fails = async |moves: &[Move]| {
            let mut sent = bytes(moves).into_iter();
            [7, 90, 201].iter().all(|wanted| sent.any(|it| it == *wanted))
        };
        assert_eq!(bytes(&shrink((0..=255).map(send).collect(), fails).await), [7, 90, 201]);
    }

    #[tokio::test]
    async fn two_moves_that_cancel_go_together() {
        let fails = async |moves: &[Move]| {
            let has = |byte| bytes(moves).contains(&byte);
            has(2) && has(4) && has(1) == has(3)
        };
        assert_eq!(bytes(&shrink((1..=4).map(send).collect(), fails).await), [2, 4]);
    }

    #[tokio::test]
    async fn excess_shrinks_to_where_the_buffer_ends() {
        let (mut step, mut rng) = (send(1), Rng::with_seed(1));
        while bytes(std::slice::from_ref(&step)).len() < 200 {
            step = send(1);
            step.message_mut().unwrap().bend(&mut rng);
        }
        let shrunk = shrink(vec![step], async |moves: &[Move]| bytes(moves).len() > 64).await;
        assert_eq!(bytes(&shrunk).len(), 65);
    }
}
