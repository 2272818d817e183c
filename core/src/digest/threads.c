#include "digest/threads.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "digest/blake2b_simd.h"

#define BLOCK_BYTES  PROV__LANES_BYTES
#define BLOCK_PIECES (BLOCK_BYTES / PROV__PIECE_BYTES)
#define BLOCKS_MIN   8
#define BLOCKS_MAX   256
/* Beyond this, memory sets the pace. */
#define THREADS_MAX 8

typedef struct stretch {
    int fd;
    int64_t start;
    size_t blocks;
    atomic_size_t taken, done;
    prov__digest pieces[];
} stretch;

static void *work(void *context)
{
    stretch *s = context;
    unsigned char *block = aligned_alloc(64, BLOCK_BYTES);
    size_t lanes = prov__lanes_available(), i;

    while (block && (i = s->taken++) < s->blocks &&
           pread(s->fd, block, BLOCK_BYTES, s->start + (int64_t)(i * BLOCK_BYTES)) == BLOCK_BYTES) {
        prov__lanes_digest(s->pieces + i * BLOCK_PIECES, block, BLOCK_PIECES, lanes);
        s->done++;
    }
    free(block);
    return NULL;
}

static void share_out(stretch *s)
{
    pthread_t helpers[THREADS_MAX - 1];
    sigset_t all, before;
    cpu_set_t allowed;
    int wanted = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) - 1 : 0;
    int count = 0;

    /* The host program's signals must go to its own threads. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    while (count < wanted && count < THREADS_MAX - 1 &&
           pthread_create(&helpers[count], NULL, work, s) == 0)
        count++;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    work(s);
    while (count > 0)
        pthread_join(helpers[--count], NULL);
}

bool prov__digest_stretch(prov__digester *digester, int fd, int64_t size)
{
    int64_t start = (int64_t)digester->size, left = (size - start) / (int64_t)BLOCK_BYTES;
    size_t blocks = left < BLOCKS_MAX ? (size_t)left : BLOCKS_MAX;
    stretch *s;
    bool whole;

    if (left < BLOCKS_MIN || !(s = malloc(sizeof *s + blocks * BLOCK_PIECES * sizeof *s->pieces)))
        return false;
    *s = (stretch){.fd = fd, .start = start, .blocks = blocks};
    share_out(s);
    if ((whole = s->done == blocks))
        prov__digester_add_pieces(digester, s->pieces, blocks * BLOCK_PIECES);
    free(s);
    return whole;
}
