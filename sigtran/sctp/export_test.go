package sctp

// KernelHasSCTP says which implementation serves the native transport.
var KernelHasSCTP = kernelHasSCTP

// Crash drops a user-space connection, the only user of its port, without a word to the peer.
func Crash(c Conn) {
	conn := c.(*userSpaceConn)
	conn.closing.Do(func() {
		conn.port.release()
		conn.Abort()
	})
}
