/* A stand-in for libusb with RTL-SDR dongles plugged in, so that any real librtlsdr runs on it.
 * What it logs is worked out from the chips' registers, while samples flow.
 *   STANDIN_DONGLES  "MODEL SERIAL" for each. V4 is an RTL-SDR Blog V4, and any other an R820T.
 */
#include <libusb-1.0/libusb.h>

#include "standin.h"

#define CRYSTAL_HZ 28.8e6 /* The V4's too, unlike other dongles with its tuner. */
#define MOST 64

/* The librtlsdr gain at each sum of the LNA's and the mixer's index, in 0.1 dB. */
static const int STEPS[] = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157, 166, 197, 207, 229, 254, 280,
                            297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 483, 496, 488};
static struct libusb_device { char model[16], serial[32]; } dongles[4];
static unsigned char tuner[256], demod[16][256], gpio;
static volatile int changed;
static struct receiver radio;
static struct stream stream;
static struct libusb_transfer *queue[MOST];
static int queued, streaming, gone;

static int is_v4(void *dongle) { return !strcmp(((libusb_device *)dongle)->model, "V4"); }

static void read_registers(libusb_device *dongle) {
    unsigned char *page = demod[1];
    uint32_t ratio = page[0x9f] << 24 | page[0xa0] << 16 | page[0xa1] << 8 | page[0xa2];
    int32_t shift = (int32_t)((page[0x19] << 16 | page[0x1a] << 8 | page[0x1b]) << 10) >> 10;
    double whole = 13 + 4 * (tuner[0x14] & 63) + (tuner[0x14] >> 6);
    double part = tuner[0x12] & 8 ? 0 : (tuner[0x16] << 8 | tuner[0x15]) / 65536.0;
    double lo_hz = 2 * CRYSTAL_HZ * (whole + part) / (2 << (tuner[0x10] >> 5));
    int manual = tuner[0x05] & 16 && !(tuner[0x07] & 16), loop = demod[0][0x19] & 32;
    double gain_db = STEPS[(tuner[0x05] & 15) + (tuner[0x07] & 15)] / 10.0;
    radio = (struct receiver){
        .rate_hz = ratio ? CRYSTAL_HZ * (1 << 22) / (ratio | (ratio & 1 << 27) << 1) : 2.048e6,
        .center_hz = faulty("pll") ? 0 : lo_hz + shift * CRYSTAL_HZ / (1 << 22),
        .over_default_db = gain_db - 28,
        .automatic = !manual || loop || tuner[0x0c] & 16,
        .is_unsigned = 1,
    };
    note("dongle", dongle - dongles), note("rate", radio.rate_hz), note("frequency", radio.center_hz);
    note("TUNER", gain_db), note("tuner_gain_mode", manual), note("agc_mode", !!loop);
    note("register_0c", tuner[0x0c]), note("ppm", page[0x3e] << 8 | page[0x3f]), note("bias_tee", gpio & 1);
}

static int over_i2c(void *dongle, int reading, int address, unsigned char *data, int length) {
    if (address == 0xa0) return reading ? memset(data, 0xff, length), length : length; /* A blank EEPROM. */
    if (address != (is_v4(dongle) ? 0x74 : 0x34)) return LIBUSB_ERROR_PIPE;
    if (reading) {
        /* The chip's ID, the PLL's lock, and a VCO in the middle of its range. */
        unsigned char status[5] = {0x69, 0, faulty("pll") ? 0 : 0x02, 0, is_v4(dongle) ? 0x18 : 0x14};
        memcpy(data, status, length < 5 ? length : 5);
    } else if (faulty("setter") && length == 2 && data[0] == 0x05 && data[1] & 16 && (data[1] & 15) > 3) {
        return LIBUSB_ERROR_PIPE;
    } else {
        memcpy(tuner + data[0], data + 1, length - 1);
    }
    return length;
}

int libusb_control_transfer(libusb_device_handle *dongle, uint8_t type, uint8_t request, uint16_t value,
                            uint16_t index, unsigned char *data, uint16_t length, unsigned timeout) {
    int reading = type & LIBUSB_ENDPOINT_IN, block = index >> 8, result = length;
    if (gone) return LIBUSB_ERROR_NO_DEVICE;
    if (reading) memset(data, 0, length);
    if (block == 6) result = over_i2c(dongle, reading, value, data, length);
    unsigned char *held = block == 0 ? demod[index & 15] + (value >> 8) : block == 2 && value == 0x3001 ? &gpio : NULL;
    if (held) memcpy(reading ? data : held, reading ? held : data, length);
    changed |= !reading;
    return result;
}

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list) {
    const char *text = getenv("STANDIN_DONGLES") ? getenv("STANDIN_DONGLES") : "R820T 00000001";
    int count = 0, used;
    *list = calloc(5, sizeof **list);
    for (; count < 4 && sscanf(text, "%15s %31s%n", dongles[count].model, dongles[count].serial, &used) == 2; text += used)
        (*list)[count] = dongles + count, count++;
    return count;
}

int libusb_get_device_descriptor(libusb_device *dongle, struct libusb_device_descriptor *out) {
    *out = (struct libusb_device_descriptor){
        .idVendor = 0x0bda, .idProduct = 0x2838, .iManufacturer = 1, .iProduct = 2, .iSerialNumber = 3};
    return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *dongle, uint8_t index, unsigned char *out, int size) {
    const char *strings[] = {"", is_v4(dongle) ? "RTLSDRBlog" : "Realtek", is_v4(dongle) ? "Blog V4" : "RTL2838UHIDIR",
                             ((libusb_device *)dongle)->serial};
    return snprintf((char *)out, size, "%s", strings[index]);
}

int libusb_submit_transfer(struct libusb_transfer *transfer) {
    if (!streaming) streaming = changed = 1, open_stream(&stream);
    transfer->status = LIBUSB_TRANSFER_COMPLETED;
    queue[queued++] = transfer;
    return 0;
}

int libusb_cancel_transfer(struct libusb_transfer *transfer) {
    for (int at = 0; at < queued; at++)
        if (queue[at] == transfer) return transfer->status = LIBUSB_TRANSFER_CANCELLED, 0;
    return LIBUSB_ERROR_NOT_FOUND;
}

int libusb_handle_events_timeout_completed(libusb_context *context, struct timeval *timeout, int *completed) {
    if (!queued) return 0;
    struct libusb_transfer *transfer = queue[0];
    if (transfer->status != LIBUSB_TRANSFER_CANCELLED) {
        if (!completed || *completed) return 0; /* The library is winding up. */
        if (changed) changed = 0, read_registers((libusb_device *)transfer->dev_handle);
        enum outcome outcome = next_buffer(&stream, &radio, transfer->buffer, transfer->length, completed);
        if (outcome == LOST) return 0;
        if (outcome == GONE) gone = 1, transfer->status = LIBUSB_TRANSFER_NO_DEVICE;
        transfer->actual_length = transfer->length;
    }
    memmove(queue, queue + 1, --queued * sizeof *queue);
    transfer->callback(transfer);
    return 0;
}

void libusb_free_transfer(struct libusb_transfer *transfer) { free(transfer), streaming = queued = 0; }
struct libusb_transfer *libusb_alloc_transfer(int packets) { return calloc(1, sizeof(struct libusb_transfer)); }
int libusb_init(libusb_context **context) { return context ? *context = (void *)dongles, 0 : 0; }
void libusb_exit(libusb_context *context) {}
void libusb_free_device_list(libusb_device **list, int unref) { free(list); }
int libusb_open(libusb_device *dongle, libusb_device_handle **handle) { return *handle = (void *)dongle, 0; }
void libusb_close(libusb_device_handle *handle) {}
libusb_device *libusb_get_device(libusb_device_handle *handle) { return (void *)handle; }
int libusb_kernel_driver_active(libusb_device_handle *handle, int number) { return 0; }
int libusb_claim_interface(libusb_device_handle *handle, int number) { return faulty("busy") ? LIBUSB_ERROR_BUSY : 0; }
int libusb_release_interface(libusb_device_handle *handle, int number) { return 0; }
int libusb_reset_device(libusb_device_handle *handle) { return 0; }
unsigned char *libusb_dev_mem_alloc(libusb_device_handle *handle, size_t size) { return calloc(1, size); }
int libusb_dev_mem_free(libusb_device_handle *handle, unsigned char *memory, size_t size) { return free(memory), 0; }
