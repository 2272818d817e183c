#include "digest/threads.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "digest/blake2b_simd.h"

/* A block is what one thread reads and digests at a time. */
#define BLOCK_BYTES     PROV__BLAKE2B_SIMD_BYTES
#define BLOCK_PIECES    PROV__BLAKE2B_SIMD_PIECES
#define BLOCK_ALIGNMENT 64

/* The blocks in a stretch. */
#define BLOCKS_MIN 8
#define BLOCKS_MAX 256

/* Beside the calling thread. With more, memory sets the pace. */
#define EXTRA_THREADS_MAX 7

/* The work that the threads share. */
typedef struct file_stretch {
    int fd;
    int64_t start;
    size_t block_count;
    atomic_size_t next_block;
    atomic_size_t blocks_done;
    prov__digest pieces[];
} file_stretch;

/* Digests blocks until none is left, or until one cannot be read whole. */
static void *digest_blocks(void *context)
{
    file_stretch *stretch = context;
    size_t width = prov__blake2b_simd_width();

    unsigned char *block = aligned_alloc(BLOCK_ALIGNMENT, BLOCK_BYTES);
    if (!block)
        return NULL;

    for (;;) {
        size_t index = atomic_fetch_add(&stretch->next_block, 1);
        if (index >= stretch->block_count)
            break;

        int64_t offset = stretch->start + (int64_t)(index * BLOCK_BYTES);
        if (pread(stretch->fd, block, BLOCK_BYTES, offset) != BLOCK_BYTES)
            break;

        prov__digest *digests = stretch->pieces + index * BLOCK_PIECES;
        prov__blake2b_simd_digest(digests, block, BLOCK_PIECES, width);
        atomic_fetch_add(&stretch->blocks_done, 1);
    }
    free(block);
    return NULL;
}

static int extra_threads_wanted(void)
{
    cpu_set_t allowed;

    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return 0;

    int other_processors = CPU_COUNT(&allowed) - 1;
    return other_processors < EXTRA_THREADS_MAX ? other_processors : EXTRA_THREADS_MAX;
}

/* Starts as many as it can, and returns their number. */
static int start_threads(pthread_t threads[EXTRA_THREADS_MAX], file_stretch *stretch)
{
    int wanted = extra_threads_wanted();
    int started = 0;

    /* The host program's signals must go to its own threads. A new thread inherits this mask. */
    sigset_t all, previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    while (started < wanted && pthread_create(&threads[started], NULL, digest_blocks, stretch) == 0)
        started++;
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return started;
}

static void digest_in_threads(file_stretch *stretch)
{
    pthread_t threads[EXTRA_THREADS_MAX];
    int started = start_threads(threads, stretch);

    digest_blocks(stretch);
    for (int i = started - 1; i >= 0; i--)
        pthread_join(threads[i], NULL);
}

bool prov__digest_stretch(prov__digester *digester, int fd, int64_t size)
{
    int64_t start = (int64_t)digester->size;
    int64_t blocks_left = (size - start) / (int64_t)BLOCK_BYTES;
    if (blocks_left < BLOCKS_MIN)
        return false;

    size_t block_count = blocks_left < BLOCKS_MAX ? (size_t)blocks_left : BLOCKS_MAX;
    size_t piece_count = block_count * BLOCK_PIECES;
    file_stretch *stretch = malloc(sizeof *stretch + piece_count * sizeof *stretch->pieces);
    if (!stretch)
        return false;
    *stretch = (file_stretch){.fd = fd, .start = start, .block_count = block_count};

    digest_in_threads(stretch);

    bool is_complete = stretch->blocks_done == block_count;
    if (is_complete)
        prov__digester_add_pieces(digester, stretch->pieces, piece_count);
    free(stretch);
    return is_complete;
}
