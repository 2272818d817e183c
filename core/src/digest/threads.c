#include "digest/threads.h"

#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/platform.h"
#include "digest/blake2b_simd.h"
#include "file/mapping.h"
#include "file/sparse.h"

/* A block is what one thread reads and digests at a time. */
#define BLOCK_BYTES     PROV__BLAKE2B_SIMD_BYTES
#define BLOCK_PIECES    PROV__BLAKE2B_SIMD_PIECES
#define BLOCK_ALIGNMENT 64

/* The blocks in a stretch. */
#define BLOCKS_MIN 8
#define BLOCKS_MAX 256

/* A map is this many blocks, which is the size of a huge page. */
#define MAP_BLOCKS 4

/* While a file is copied, the disk is set to work after every so many blocks. */
#define WRITE_BACK_BLOCKS 8

/* This much of a copy is left in the page cache. */
#define CACHED_COPY_BYTES (INT64_C(64) << 20)

#define NO_COPY (-1)

/* Beside the calling thread. With more, memory sets the pace. */
#define EXTRA_THREADS_MAX 7

/* Writes to one file take turns, so more threads than this would only spin. */
#define EXTRA_COPYING_THREADS_MAX 2

/* The work that the threads share. */
typedef struct file_stretch {
    int fd;
    bool is_mapped; /* it is then a whole number of maps */
    int copy;       /* a descriptor, or NO_COPY */
    int64_t start;
    size_t block_count;
    atomic_size_t next_block;
    atomic_size_t blocks_done;
    prov__digest pieces[];
} file_stretch;

static int64_t offset_of(const file_stretch *stretch, size_t index)
{
    return stretch->start + (int64_t)(index * BLOCK_BYTES);
}

static void digest_blocks(file_stretch *stretch, size_t first, size_t count,
                          const unsigned char *bytes)
{
    prov__blake2b_simd_digest(stretch->pieces + first * BLOCK_PIECES, bytes, count * BLOCK_PIECES,
                              prov__blake2b_simd_width());
}

/* ---- One thread's work. It takes blocks until none is left, or until one fails. ---- */

static bool copy_block(const file_stretch *stretch, size_t index, const unsigned char *block)
{
    if (prov__write_sparse(stretch->copy, block, BLOCK_BYTES, offset_of(stretch, index), "") < 0)
        return false;
    if ((index + 1) % WRITE_BACK_BLOCKS != 0)
        return true;

    prov__start_writing_back(stretch->copy);

    /* What has reached the disk makes room for the rest, which would otherwise push the user's own
     * files out of memory. */
    if (offset_of(stretch, index) > CACHED_COPY_BYTES)
        (void)posix_fadvise(stretch->copy, CACHED_COPY_BYTES, 0, POSIX_FADV_DONTNEED);
    return true;
}

static void read_blocks(file_stretch *stretch)
{
    unsigned char *block = aligned_alloc(BLOCK_ALIGNMENT, BLOCK_BYTES);
    if (!block)
        return;

    for (;;) {
        size_t index = atomic_fetch_add(&stretch->next_block, 1);
        if (index >= stretch->block_count)
            break;

        if (pread(stretch->fd, block, BLOCK_BYTES, offset_of(stretch, index)) != BLOCK_BYTES)
            break;
        if (stretch->copy != NO_COPY && !copy_block(stretch, index, block))
            break;
        digest_blocks(stretch, index, 1, block);
        atomic_fetch_add(&stretch->blocks_done, 1);
    }
    free(block);
}

typedef struct mapped_blocks {
    file_stretch *stretch;
    size_t first;
} mapped_blocks;

static void digest_map(const unsigned char *bytes, void *context)
{
    const mapped_blocks *map = context;

    digest_blocks(map->stretch, map->first, MAP_BLOCKS, bytes);
}

static void map_blocks(file_stretch *stretch)
{
    for (;;) {
        size_t first = atomic_fetch_add(&stretch->next_block, MAP_BLOCKS);
        if (first >= stretch->block_count)
            break;

        mapped_blocks map = {.stretch = stretch, .first = first};
        if (!prov__use_mapped(stretch->fd, offset_of(stretch, first), MAP_BLOCKS * BLOCK_BYTES,
                              digest_map, &map))
            break;
        atomic_fetch_add(&stretch->blocks_done, MAP_BLOCKS);
    }
}

static void *work_on(void *context)
{
    file_stretch *stretch = context;

    if (stretch->is_mapped)
        map_blocks(stretch);
    else
        read_blocks(stretch);
    return NULL;
}

/* ---- All the threads ---- */

static int extra_threads_wanted(const file_stretch *stretch)
{
    int most = stretch->copy == NO_COPY ? EXTRA_THREADS_MAX : EXTRA_COPYING_THREADS_MAX;
    cpu_set_t allowed;

    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return 0;

    int other_processors = CPU_COUNT(&allowed) - 1;
    return other_processors < most ? other_processors : most;
}

/* Starts as many as it can, and returns their number. */
static int start_threads(pthread_t threads[EXTRA_THREADS_MAX], file_stretch *stretch)
{
    int wanted = extra_threads_wanted(stretch);
    int started = 0;

    /* The host program's signals must go to its own threads. A new thread inherits this mask. */
    sigset_t all, previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    while (started < wanted && pthread_create(&threads[started], NULL, work_on, stretch) == 0)
        started++;
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return started;
}

static void digest_in_threads(file_stretch *stretch)
{
    pthread_t threads[EXTRA_THREADS_MAX];
    int started = start_threads(threads, stretch);

    work_on(stretch);
    for (int i = started - 1; i >= 0; i--)
        pthread_join(threads[i], NULL);
}

static bool add_stretch(prov__digester *digester, int fd, int64_t size, bool is_mapped, int copy)
{
    int64_t start = (int64_t)digester->size;
    int64_t blocks_left = (size - start) / (int64_t)BLOCK_BYTES;
    if (blocks_left < BLOCKS_MIN)
        return false;

    size_t block_count = blocks_left < BLOCKS_MAX ? (size_t)blocks_left : BLOCKS_MAX;
    if (is_mapped)
        block_count -= block_count % MAP_BLOCKS;

    size_t piece_count = block_count * BLOCK_PIECES;
    file_stretch *stretch = malloc(sizeof *stretch + piece_count * sizeof *stretch->pieces);
    if (!stretch)
        return false;
    *stretch = (file_stretch){
        .fd = fd,
        .is_mapped = is_mapped,
        .copy = copy,
        .start = start,
        .block_count = block_count,
    };

    digest_in_threads(stretch);

    bool is_complete = stretch->blocks_done == block_count;
    if (is_complete)
        prov__digester_add_pieces(digester, stretch->pieces, piece_count);
    free(stretch);
    return is_complete;
}

bool prov__digest_stretch(prov__digester *digester, int fd, int64_t size)
{
    return add_stretch(digester, fd, size, false, NO_COPY);
}

bool prov__digest_stretch_mapped(prov__digester *digester, int fd, int64_t size)
{
    return add_stretch(digester, fd, size, true, NO_COPY);
}

bool prov__digest_stretch_copying(prov__digester *digester, int fd, int64_t size, int copy)
{
    return add_stretch(digester, fd, size, false, copy);
}
