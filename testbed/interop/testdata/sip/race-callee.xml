<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Answer a call that has just been cancelled">
  {{template "take"}}
  <send><![CDATA[
    {{template "reply" "180 Ringing"}}
    {{- template "empty"}}]]></send>
  <recv request="CANCEL"/>
  {{template "ok"}}
  <send retrans="500"><![CDATA[
    {{template "reply" "200 OK"}}
    {{- template "sdp" 1}}

  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  {{template "ok"}}
</scenario>
