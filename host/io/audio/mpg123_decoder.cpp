#include <mpg123.h>

#include "host/io/audio/decoder.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

class Mpg123Decoder final : public Decoder {
 public:
  explicit Mpg123Decoder(const Descriptor& file) {
    if (!handle_) throw std::bad_alloc();
    mpg123_param(handle_.get(), MPG123_ADD_FLAGS, MPG123_QUIET | MPG123_GAPLESS | MPG123_SKIP_ID3V2,
                 0);
    mpg123_param(handle_.get(), MPG123_REMOVE_FLAGS, MPG123_AUTO_RESAMPLE, 0);
    mpg123_param(handle_.get(), MPG123_RESYNC_LIMIT, -1, 0);
    mpg123_format_none(handle_.get());
    mpg123_format2(handle_.get(), 0, MPG123_MONO | MPG123_STEREO, MPG123_ENC_FLOAT_32);
    long rate = 0;
    if (mpg123_open_fd(handle_.get(), file.number()) != MPG123_OK ||
        mpg123_getformat(handle_.get(), &rate, &channels, nullptr) != MPG123_OK)
      throw InputError("not a readable audio file (it holds no MPEG audio frame)");
    sample_rate = static_cast<int>(rate);
    // Only a header that gives the encoder's delay also gives a length that is no estimate.
    long delay = -1;
    mpg123_getstate(handle_.get(), MPG123_ENC_DELAY, &delay, nullptr);
    if (delay >= 0) declared_frames_ = mpg123_length(handle_.get());
  }

  std::int64_t read(float* samples, std::int64_t frames) override {
    const std::size_t frame_bytes = channels * sizeof(float);
    std::size_t bytes = 0;
    while (bytes == 0 && !ended_) {
      const int status = mpg123_read(handle_.get(), samples, frames * frame_bytes, &bytes);
      ended_ = status == MPG123_DONE || status == MPG123_NEED_MORE;
      if (status == MPG123_NEW_FORMAT) {
        check_format_is_kept();
      } else if (status != MPG123_OK && !ended_) {
        throw InputError(std::string("the audio is damaged (") + mpg123_strerror(handle_.get()) +
                         ")");
      }
    }
    const auto count = static_cast<std::int64_t>(bytes / frame_bytes);
    position_ += count;
    if (ended_ && position_ < declared_frames_) warning = kPartlyDecoded;
    return count;
  }

 private:
  void check_format_is_kept() const {
    long rate = 0;
    int count = 0;
    mpg123_getformat(handle_.get(), &rate, &count, nullptr);
    if (rate != sample_rate || count != channels)
      throw InputError("its rate or its channels change along the way");
  }

  std::unique_ptr<mpg123_handle, void (*)(mpg123_handle*)> handle_{mpg123_new(nullptr, nullptr),
                                                                   mpg123_delete};
  std::int64_t declared_frames_ = 0;
  std::int64_t position_ = 0;
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<Decoder> mpg123_decoder(const Descriptor& file) {
  return std::make_unique<Mpg123Decoder>(file);
}

}  // namespace unweave
