<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Ask for the password on INVITE and on BYE">
  {{template "take"}}
  <send retrans="500"><![CDATA[
    {{template "reply" "401 Unauthorized"}}
    WWW-Authenticate: Digest realm="carrier", nonce="first[call_number]", qop="auth", algorithm=MD5
    {{- template "empty"}}]]></send>
  <recv request="ACK"/>
  <recv request="INVITE">
    <action>
      <verifyauth assign_to="invited" username="tandem" password="outward"/>
      <ereg search_in="hdr" header="Via:" regexp=".*" assign_to="via"/>
      <ereg search_in="hdr" header="CSeq:" regexp=".*" assign_to="cseq"/>
    </action>
  </recv>
  <nop condexec="invited" condexec_inverse="true"><action><error message="wrong credentials in INVITE"/></action></nop>
  <send><![CDATA[
    {{template "reply" "180 Ringing"}}
    {{- template "empty"}}]]></send>
  <send retrans="500"><![CDATA[
    {{template "reply" "200 OK"}}
    {{- template "sdp" 1}}

  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send><![CDATA[
    {{template "echo" "401 Unauthorized"}}
    WWW-Authenticate: Digest realm="carrier", nonce="second[call_number]", qop="auth", algorithm=MD5
    {{- template "empty"}}]]></send>
  <recv request="BYE">
    <action>
      <verifyauth assign_to="released" username="tandem" password="outward"/>
    </action>
  </recv>
  <nop condexec="released" condexec_inverse="true"><action><error message="wrong credentials in BYE"/></action></nop>
  {{template "ok"}}
</scenario>
