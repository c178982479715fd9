#pragma once

#include <gnuradio/gnss_integrity/receiver_config.h>

#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::gnss_integrity {

constexpr int max_antennas = 8;
constexpr int max_slots = 32;
constexpr int max_taps = 128;

/*! Input is handled in slices of about 1 ms, so results never depend on buffer sizes. */
constexpr int slices_per_frame = 20;
/*! The detectors decide once an interval. */
constexpr int frames_per_interval = 5;

enum frame_flag : uint32_t {
    frame_last = 1,      //!< the input ended in this frame
    frame_gap = 2,       //!< the source's time tags show missing samples
    frame_retuned = 4,   //!< within the settling time after a retune
    frame_unusable = 8,  //!< holds zeros or values that are not finite
    frame_vanished = 16, //!< every signal vanished at once: samples are missing, unmarked

    frame_unaligned = 1U << 8U, //!< the antennas may be offset in time, and cannot be judged
    frame_no_array = 1U << 9U,  //!< some antenna hears another sky than the rest
    frame_misread = 1U << 10U,  //!< the samples are known to be of another type than was given
    frame_shifting = 1U << 11U, //!< an offset between the antennas is being removed
    /*! Pulses, or a tone that outweighs the noise, were taken out. */
    frame_jammer_removed = 1U << 15U,
    /*! Shifted left by an antenna's number: its `offset_samples` has been removed. */
    frame_realigned = 1U << 16U,
};

struct frame_header {
    double time_s; //!< of the first sample, counting lost samples too
    double duration_s;
    double lost_s;      //!< length of the gaps in this frame
    double start_utc_s; //!< the source's clock at time_s = 0; NaN if it gives none
    uint32_t flags;
    float power[max_antennas]; //!< without DC
    float clipped_share[max_antennas];
    std::complex<float> dc[max_antennas];
    std::complex<float> prompt_noise[max_antennas][max_antennas]; //!< covariance in one epoch
    int32_t offset_samples; //!< by how many the `frame_realigned` antennas were late
};

enum slot_state : int32_t { slot_idle = 0, slot_locked = 1, slot_faded = 2 };

struct slot_status {
    int32_t prn;   //!< 0 when idle
    int32_t track; //!< new at every acquisition
    int32_t state;
    uint32_t valid_epochs; //!< bit e is set if epoch e holds taps
    double doppler_hz;
    double code_phase_chips;  //!< the chip arriving at the frame's first sample
    float cn0_dbhz;           //!< mean over the antennas
    float phase_lock;         //!< near 1 in carrier lock
    float code_drift_chips_s; //!< code rate that the carrier's Doppler does not explain
    int32_t secondary_locked;
};

constexpr int max_frame_symbols = 6;

/*!
 * \brief What a position needs of one satellite, at the end of a frame.
 *
 * Code periods are counted without a break within one `arc` of one `track`. The ranges take its
 * symbol 0 to have been sent at `origin_ms` on the frames' clock. The navigation message tells
 * when it really was, which adds whole milliseconds to both.
 */
struct slot_observables {
    int32_t prn; //!< 0 when idle
    int32_t track;
    int32_t arc;         //!< 0, and no ranges, while the signal or its symbols' edges are not known
    int32_t carrier_arc; //!< new whenever a cycle may have slipped; 0 out of phase lock
    int64_t origin_ms;
    double pseudorange_m;
    double carrier_cycles; //!< grows with the range; half a cycle off if the symbols are inverted
    double doppler_hz;
    float cn0_dbhz;
    int32_t symbol_count;
    int64_t first_symbol;
    float symbols[max_frame_symbols]; //!< those that end in this frame: near 1 or -1, 0 if unknown
};

/*!
 * \brief Byte offsets in one stream item of the correlator bank.
 *
 * An item is a frame_header, slot_status[slots], the input's power spectrum as float[bins],
 * complex<float> taps[slots][epochs][antennas][taps] of the epochs that end in it, and
 * slot_observables[slots]. An item of the second output has only the first and the last of these.
 */
struct frame_layout {
    explicit frame_layout(const receiver_config& config);

    int slice_samples;
    int epochs;
    std::size_t slots_offset;
    std::size_t spectrum_offset;
    std::size_t taps_offset;
    std::size_t item_bytes;
    std::size_t observables_offset;
    std::size_t observables_bytes;
    std::size_t observables_item_bytes;
};

/*! GNU Radio sizes a buffer as a common multiple of item and page, so big items are padded. */
std::size_t padded_to_pages(std::size_t bytes);

constexpr long fewest_buffered_items = 5;
/*! Intervals to buffer: enough for the other blocks to work on while a search runs. */
long buffer_items(std::size_t interval_bytes);

} // namespace gr::gnss_integrity
