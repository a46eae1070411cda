//! A proxy in front of the gateway, which sees and may change all that passes.

use std::net::SocketAddrV4;

use enconform_conformance::interbus::{Route, Target};
use enconform_link::net::Connection;
use enconform_wire::modbus::{Packet, Request};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    task::spawn_local,
};

use super::{GATEWAY, RingLab};
use crate::lab::Lab;

const PROXY: SocketAddrV4 = SocketAddrV4::new(*GATEWAY.ip(), 503);

/// How the proxy changes a request, and then its reply. An empty reply is not sent.
pub(super) trait Meddler: 'static {
    fn request(&mut self, _request: &mut Request) {}
    fn reply(&mut self, request: &Request, reply: &mut Vec<u8>);
}

impl<F: FnMut(&Request, &mut Vec<u8>) + 'static> Meddler for F {
    fn reply(&mut self, request: &Request, reply: &mut Vec<u8>) {
        self(request, reply);
    }
}

impl RingLab {
    /// `meddle` sees each request, and may change its reply.
    pub(super) async fn through(
        &self,
        meddle: impl FnMut(&Request, &mut Vec<u8>) + 'static,
    ) -> Target {
        self.through_meddler(meddle).await
    }

    pub(super) async fn through_meddler(&self, mut meddler: impl Meddler) -> Target {
        let mut listener = self.network.listen(PROXY).await.unwrap();
        let mut far = self.network.connect(GATEWAY).await.unwrap();
        spawn_local(async move {
            while let Ok(mut near) = listener.accept().await {
                while let Some(packet) = receive(&mut near).await {
                    let asked = Request::parse(&packet.message).unwrap();
                    let mut passed = asked.clone();
                    meddler.request(&mut passed);
                    let mut reply =
                        exchange(&mut far, &Packet { message: passed.emit(), ..packet }).await;
                    meddler.reply(&asked, &mut reply.message);
                    if !reply.message.is_empty() {
                        near.stream.write_all(&reply.emit()).await.ok();
                    }
                }
            }
        });
        Target { route: Route::BuiltIn(self.network.clone(), PROXY), ..self.target() }
    }
}

async fn exchange(connection: &mut Connection, packet: &Packet) -> Packet {
    connection.stream.write_all(&packet.emit()).await.unwrap();
    receive(connection).await.unwrap()
}

async fn receive(connection: &mut Connection) -> Option<Packet> {
    let mut stream = Vec::new();
    loop {
        stream.push(connection.stream.read_u8().await.ok()?);
        if let Some(packet) = Packet::take(&mut stream).unwrap() {
            return Some(packet);
        }
    }
}
