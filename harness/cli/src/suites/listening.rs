//! The TCP ports and the pty of `enconform sim`.

use std::{future::pending, io, net::SocketAddr, time::Duration};

use enconform_link::{
    LinkError,
    stream::{ByteStream, HostPort, Pty},
};
use enconform_reports::console::print;
use tokio::{
    net::{TcpListener, TcpStream},
    task::spawn_local,
    time::sleep,
};

use crate::{
    args::SimArgs,
    exit::{Abort, Exit},
};

/// Serves a bus that is a stream of bytes: to each TCP client of `--listen`, or else on a pty.
pub(super) async fn serve_stream<
    F: Future<Output = io::Result<()>> + 'static,
    G: Future + 'static,
>(
    args: &SimArgs,
    serve: impl Fn(Box<dyn ByteStream>) -> F + 'static,
    serve_control: impl Fn(TcpStream) -> G + 'static,
) -> Result<Exit, Abort> {
    if let Some(address) = &args.listen {
        let bound = listen(address, move |client| serve(Box::new(client))).await?;
        announce(&format!("tcp://{bound}"), args, serve_control).await?;
        return pending().await;
    }
    let pty = Pty::open()?;
    announce(&pty.path, args, serve_control).await?;
    let ended = serve(pty.stream).await;
    ended
        .map(|()| Exit::Passed)
        .map_err(|error| Abort::no_verdict(format!("the pty failed: {error}")))
}

/// Opens the control port, if one is wanted, and says that all is ready.
pub(super) async fn announce<F: Future + 'static>(
    link: &str,
    args: &SimArgs,
    serve_control: impl Fn(TcpStream) -> F + 'static,
) -> Result<(), LinkError> {
    let mut control = String::new();
    if let Some(address) = &args.control {
        control = format!(" control {}", listen(address, serve_control).await?);
    }
    print(&format!("listening on {link}{control} (simulated encoder)"));
    Ok(())
}

pub(super) fn cannot_listen(address: &HostPort, error: &io::Error) -> LinkError {
    LinkError::new(format!("cannot listen on {address}: {error}"))
        .remedy("choose another port, or port 0 for any free one")
}

/// Binds `address`, and from then on gives each client to `serve`. Says which port that became.
async fn listen<F: Future + 'static>(
    address: &HostPort,
    serve: impl Fn(TcpStream) -> F + 'static,
) -> Result<SocketAddr, LinkError> {
    let failed = |error| cannot_listen(address, &error);
    let listener = TcpListener::bind(address.as_str()).await.map_err(failed)?;
    let bound = listener.local_addr().map_err(failed)?;
    spawn_local(async move {
        loop {
            match listener.accept().await {
                Ok((stream, _)) => {
                    stream.set_nodelay(true).ok();
                    spawn_local(serve(stream));
                }
                // Out of file descriptors, until a client goes.
                Err(_) => sleep(Duration::from_millis(100)).await,
            }
        }
    });
    Ok(bound)
}
