//! The services that act on all of an encoder's settings at once.

use enconform_runner::{Outcome, Stop};
use enconform_wire::{
    cip::{ClassId, Object, Service, Status},
    ethernetip::{Reply, Request},
};

use super::Device;

impl Device {
    /// The manual does not say whether these go to the class or to its instance, so both are tried.
    pub(crate) async fn try_service(&mut self, service: Service, data: &[u8]) -> Outcome<Reply> {
        let class = Object::new(ClassId::POSITION_SENSOR, 0);
        let reply = self.request(&Request::new(service, class, data)).await?;
        match reply.status {
            Status::SERVICE_UNSUPPORTED
            | Status::PATH_UNKNOWN
            | Status::NO_SUCH_OBJECT
            | Status::BAD_PATH_SEGMENT => {
                Ok(self.request(&Request::new(service, Object::POSITION_SENSOR, data)).await?)
            }
            _ => Ok(reply),
        }
    }

    /// A device may drop its sessions while it writes to its flash, or restart.
    pub(crate) async fn call_service(&mut self, service: Service, data: &[u8]) -> Outcome {
        let reply = self.try_service(service, data).await?;
        if !reply.is_success() {
            return Err(Stop::fail(format!("reply to service {service}"), "success", reply));
        }
        self.await_online().await
    }
}
