"""How the site file names a broker."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hal.config import Table

Host = Annotated[str, Field(min_length=1, max_length=253, pattern=r"^[\w.:%-]+$")]
PortNumber = Annotated[int, Field(ge=1, le=65_535)]
Text = Annotated[str, Field(min_length=1, max_length=4096, pattern=r"^[^\x00-\x1f]+$")]


class BrokerTable(Table):
    """Files are named relative to the site file."""

    host: Host
    """The broker's name or address."""
    port: PortNumber | None = None
    """Its TCP port. Default: 1883, or 8883 with TLS."""
    username: Text | None = None
    """The account on the broker."""
    password_env: Text | None = None
    """The environment variable that holds the password."""
    password_file: Text | None = None
    """The file that holds the password."""
    tls: bool = False
    """Whether to connect by TLS."""
    ca_file: Text | None = None
    """The authority to trust, in PEM form. It need not pass the strict X.509 checks of Python 3.13.
    Default: the system's."""
    cert_file: Text | None = None
    """A client certificate."""
    key_file: Text | None = None
    """That certificate's key."""
    client_id: Text | None = None
    """For a broker that fixes it. A probe then pushes the running service off the broker.
    Default: made up."""
    retain: bool = True
    """Whether the broker allows retained messages. One that speaks MQTT 5 says so by itself."""
    qos: Literal[0, 1] = 1
    """The most that the broker allows. One that speaks MQTT 5 says so by itself."""

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("it has both password_env and password_file. Keep one.")
        if (self.password_env or self.password_file) and not self.username:
            raise ValueError("a password needs a username. Add one.")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs its certificate. Add cert_file.")
        if (self.ca_file or self.cert_file) and not self.tls:
            raise ValueError("certificates are used only with TLS. Add tls = true.")
        return self
