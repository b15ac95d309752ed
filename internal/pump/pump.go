// Package pump reads the busiest signalling sockets, runs the event loops, and writes, all on one thread.
//
// A call's messages are little work each, and waking a thread for one costs more than the message. So
// while there is traffic the pump works in rounds, 2 ms apart, and nothing wakes anybody in
// between. A loop that has much to do in a round is left to its own goroutine, which is how the other
// cores come into use.
//
// Only Linux has a pump. Without one, each socket and each loop has its goroutine.
package pump

import (
	"runtime"
	"sync"
)

// Cores is how many the process may use. The pump naps without telling Go's scheduler, which would wake
// two more threads each time, and so keeps one of the scheduler's processors. That one is not counted.
var Cores = sync.OnceValue(func() int { return runtime.GOMAXPROCS(0) })
