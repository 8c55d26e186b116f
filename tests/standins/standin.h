/* What the stand-in radios share. They are steered by the environment:
 *   STANDIN_FILE   samples, played round and round in real time, whatever the settings
 *   STANDIN_AIR    or else "NOISE_DBFS", then "HZ DBFS PERIOD_S ON_S" for each carrier. These are
 *                  heard as the radio is really tuned, and the levels hold at its default gain.
 *   STANDIN_LOG    gets a line for each setting
 *   STANDIN_FROM   until this file exists, the samples and the fault's clock stay at their start
 *   STANDIN_FAULT  "KIND AT_S FOR_S", where KIND is
 *       drop    those samples never arrive
 *       jam     they arrive late and all at once, which overflows a driver's queue
 *       unplug  the stream ends
 *       stall   the stream stays open and sends no more
 *       stale   one buffer is that of FOR_S earlier
 *   or "rate FACTOR": the samples come that much faster than was set
 *   or one word:
 *       busy    another program holds the radio
 *       setter  setting the gain returns an error
 *       pll     the tuner does not lock (RTL-SDR)
 *   or, with STANDIN_AIR:
 *       deaf    the gain is taken, and has no effect
 *       agc     a gain loop holds the output's level
 *       wander  the gain swings by 3 dB
 *       dc      an offset of a quarter of full scale
 *       flat    every sample is the same
 */
#include <complex.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static int note(const char *name, double value) {
    FILE *log = getenv("STANDIN_LOG") ? fopen(getenv("STANDIN_LOG"), "a") : NULL;
    if (log) {
        fprintf(log, "%s %.15g\n", name, value);
        fclose(log);
    }
    return 0;
}

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

static void wait_until(double due_s, volatile int *cancelled) {
    for (double left; !*cancelled && (left = due_s - now_s()) > 0;)
        usleep(left > 0.02 ? 20000 : left * 1e6);
}

struct fault {
    char kind[16];
    double at_s, for_s;
};

static struct fault read_fault(void) {
    struct fault fault = {"", 1e18, 0};
    if (getenv("STANDIN_FAULT"))
        sscanf(getenv("STANDIN_FAULT"), "%15s %lf %lf", fault.kind, &fault.at_s, &fault.for_s);
    return fault;
}

static int faulty(const char *kind) { return !strcmp(read_fault().kind, kind); }

struct receiver {
    double rate_hz, center_hz, over_default_db;
    int automatic, is_unsigned;
};

#define NOISES (1 << 18)
#define CHUNK 4096

static float complex *unit_noise(void) {
    static float complex *noise;
    if (!noise) {
        noise = malloc((NOISES + CHUNK) * sizeof *noise);
        for (int at = 0; at < NOISES + CHUNK; at++)
            noise[at] = sqrtf(-logf(1 - drand48() * 0.9999999)) * cexpf(2 * M_PI * I * drand48());
    }
    return noise;
}

static unsigned char quantised(float value, int is_unsigned) {
    int code = value * 128 + (is_unsigned ? 128 : 128.5f);
    return (code < 0 ? 0 : code > 255 ? 255 : code) ^ (is_unsigned ? 0 : 128);
}

/* `count` samples from `time_s` after `start_s`. */
static void hear(const struct receiver *radio, unsigned char *out, int count, double start_s, double time_s) {
    const char *air = getenv("STANDIN_AIR");
    double noise_db = -35, hz, level_db, period_s, on_s, gain_db = radio->over_default_db;
    int used = 0;
    if (air) sscanf(air, "%lf%n", &noise_db, &used);
    if (faulty("deaf")) gain_db = 0;
    if (faulty("wander")) gain_db += 1.5 * sin(2 * M_PI * time_s / 1.3);
    if (faulty("agc") || radio->automatic) gain_db = -18 - noise_db;
    /* The converter's own noise, half a code, does not follow the gain. */
    float rms = faulty("flat") ? 0 : sqrt(pow(10, (noise_db + gain_db) / 10) + 1.5e-5);
    float complex sum[CHUNK], *noise = unit_noise() + lrand48() % NOISES;
    float offset = faulty("dc") ? 0.25 : 0;
    for (int at = 0; at < count; at++) sum[at] = rms * noise[at] + offset;
    while (air && sscanf(air += used, "%lf %lf %lf %lf%n", &hz, &level_db, &period_s, &on_s, &used) == 4) {
        hz -= radio->center_hz;
        if (fabs(hz) > radio->rate_hz / 2 || (period_s && fmod(start_s + time_s, period_s) > on_s)) continue;
        double complex tone = pow(10, (level_db + gain_db) / 20) * cexp(2 * M_PI * I * hz * time_s);
        double complex turn = cexp(2 * M_PI * I * hz / radio->rate_hz);
        for (int at = 0; at < count; at++, tone *= turn) sum[at] += tone;
    }
    for (int at = 0; at < count; at++) {
        out[2 * at] = quantised(crealf(sum[at]), radio->is_unsigned);
        out[2 * at + 1] = quantised(cimagf(sum[at]), radio->is_unsigned);
    }
}

struct stream {
    unsigned char *file, *old;
    long length, at;
    double start_s, sent_s, speed;
    struct fault fault;
};

static void open_stream(struct stream *stream) {
    free(stream->file), free(stream->old);
    *stream = (struct stream){.fault = read_fault(), .speed = 1};
    if (faulty("rate")) stream->speed = stream->fault.at_s;
    FILE *file = getenv("STANDIN_FILE") ? fopen(getenv("STANDIN_FILE"), "rb") : NULL;
    if (file) {
        fseek(file, 0, SEEK_END);
        stream->file = malloc(stream->length = ftell(file));
        rewind(file);
        if (fread(stream->file, 1, stream->length, file) < 1) abort();
        fclose(file);
    } else {
        unit_noise();
    }
    note("started", stream->start_s = now_s());
}

enum outcome { FILLED, LOST, GONE };

/* Waits until the buffer is due. */
static enum outcome next_buffer(struct stream *stream, const struct receiver *radio, unsigned char *out,
                                long size, volatile int *cancelled) {
    struct fault *fault = &stream->fault;
    double from_s = stream->sent_s, lasts_s = size / 2 / radio->rate_hz / stream->speed;
    stream->sent_s += lasts_s;
    if (getenv("STANDIN_FROM") && access(getenv("STANDIN_FROM"), F_OK)) stream->at = 0, fault->at_s += lasts_s;
    for (long done = 0, count; done < size; done += count) {
        count = stream->file ? stream->length - stream->at : 2 * CHUNK;
        if (count > size - done) count = size - done;
        if (stream->file) {
            memcpy(out + done, stream->file + stream->at, count);
            stream->at = (stream->at + count) % stream->length;
        } else {
            hear(radio, out + done, count / 2, stream->start_s, from_s * stream->speed + done / 2 / radio->rate_hz);
        }
    }
    int after = stream->sent_s > fault->at_s, during = after && stream->sent_s < fault->at_s + fault->for_s;
    if (faulty("stale") && !stream->old && stream->sent_s > fault->at_s - fault->for_s)
        stream->old = memcpy(malloc(size), out, size);
    if (faulty("stale") && after) memcpy(out, stream->old, size), fault->at_s = 1e18;
    wait_until(stream->start_s + (during && faulty("jam") ? fault->at_s + fault->for_s : stream->sent_s), cancelled);
    if (after && faulty("unplug")) return GONE;
    return *cancelled || (during && faulty("drop")) || (after && faulty("stall")) ? LOST : FILLED;
}
